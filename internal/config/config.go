// Package config reads the configuration file, lays it over the presets that
// it names, and checks everything that can be checked without the network.
//
// Each section has a file. Their readers report faults to the YAML tree and
// carry on, so that one run shows them all.
package config

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"slices"
	"strings"

	"github.com/recourse-engine/recourse/internal/alert"
	"github.com/recourse-engine/recourse/internal/audit"
	"github.com/recourse-engine/recourse/internal/config/yamltree"
	"github.com/recourse-engine/recourse/internal/destination"
	"github.com/recourse-engine/recourse/internal/tracing"
)

// MaxFileBytes bounds a configuration file.
const MaxFileBytes = 16 << 20

const (
	defaultDataDir = "./recourse-data"
	defaultListen  = "127.0.0.1:9464"
)

// Config is a checked configuration, with every default filled in.
type Config struct {
	// DataDir, like every path, is relative to the working directory.
	DataDir, Listen string
	Log             Log
	Kafka           Kafka
	Destinations    *destination.Set
	Access          Access
	// Advertise is where other nodes reach this one, if not at Listen.
	Advertise string
	Webhooks  Webhooks
	Tracing   *tracing.Settings
	// Alerts is nil where there are none.
	Alerts *alert.Settings
	Audits []*audit.Spec
	// Variables holds the values that ${NAME} took from the environment, which may be secrets.
	Variables []string
	// Warnings are lines like those of Parse's error, for what does not stop the start.
	Warnings []string
	// Advice is the same for what is right in most installations, and so is not logged at each start.
	Advice []string
}

// Log configures the process's log lines.
type Log struct {
	Level slog.Level
	JSON  bool
}

// Load reads and parses the file at path.
func Load(path string) (*Config, error) {
	data, err := readFile(path)
	if err != nil {
		return nil, unreadable(path, err)
	}
	return Parse(path, data)
}

// LoadKafka reads only data_dir, log and kafka, and so needs no API's credentials.
func LoadKafka(path string) (*Config, error) {
	data, err := readFile(path)
	if err != nil {
		return nil, unreadable(path, err)
	}
	var report yamltree.Report
	root := yamltree.Parse(path, data, os.LookupEnv, &report)
	if root == nil {
		return nil, report.Err()
	}
	top := topLevel(root)
	config := &Config{DataDir: top.Get("data_dir").Word(defaultDataDir), Log: readLog(top), Kafka: readKafka(top)}
	return config, report.Err()
}

func unreadable(path string, err error) error {
	return fmt.Errorf("%s: cannot read the configuration: %w; give the path of a YAML file", path, withoutPath(err))
}

// withoutPath returns the cause of a failure to read a file.
func withoutPath(err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		return pathError.Err
	}
	return err
}

func readFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, MaxFileBytes+1))
	if len(data) > MaxFileBytes {
		return nil, fmt.Errorf("it is larger than %d MiB", MaxFileBytes>>20)
	}
	return data, err
}

// Parse reads a configuration, taking its variables from the environment. Its
// error has a line "name:line:column: cause; remedy" for each fault.
func Parse(name string, data []byte) (*Config, error) {
	var report yamltree.Report
	var variables []string
	root := yamltree.Parse(name, data, func(variable string) (string, bool) {
		value, set := os.LookupEnv(variable)
		variables = append(variables, value)
		return value, set
	}, &report)
	if root == nil {
		return nil, report.Err()
	}
	top := topLevel(root)
	config := &Config{
		DataDir:      top.Get("data_dir").Word(defaultDataDir),
		Listen:       listenAddress(top.Get("listen"), defaultListen),
		Advertise:    readAdvertise(top.Get("advertise")),
		Access:       readAccess(top),
		Log:          readLog(top),
		Kafka:        readKafka(top),
		Tracing:      readTracing(top),
		Alerts:       readAlerts(top),
		Webhooks:     readWebhooks(top),
		Destinations: readDestinations(top, &report),
	}
	config.Audits = readAudits(top, config)
	config.Variables, config.Warnings, config.Advice = variables, report.Warnings(), report.Advice()
	if err := report.Err(); err != nil {
		return nil, err
	}
	return config, nil
}

var topLevelKeys = []string{"data_dir", "listen", "advertise", "access", "log", "kafka", "destinations", "webhooks", "alerts", "audits", "tracing"}

// topLevel lets keys that start with "x-" pass, as a place for anchors.
func topLevel(root *yamltree.Node) yamltree.Layers {
	for _, entry := range root.Entries() {
		if !slices.Contains(topLevelKeys, entry.Name) && !strings.HasPrefix(entry.Name, "x-") {
			entry.Unknown(topLevelKeys)
		}
	}
	return yamltree.Layers{root}
}

var logLevels = map[string]slog.Level{
	"debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "error": slog.LevelError,
}

func readLog(top yamltree.Layers) Log {
	log := top.Section("log", "level", "format")
	return Log{
		Level: logLevels[yamltree.Choice(log.Get("level"), "info", "debug", "info", "warn", "error")],
		JSON:  yamltree.Choice(log.Get("format"), "text", "text", "json") == "json",
	}
}

// withRemedy puts another package's message on one line, and adds a remedy if it has none.
func withRemedy(message, remedy string) string {
	message = strings.Join(strings.Fields(message), " ")
	if strings.Contains(message, "; ") {
		return message
	}
	return strings.TrimSuffix(message, ".") + "; " + remedy
}
