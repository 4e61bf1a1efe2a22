package config

import (
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/recourse-engine/recourse/internal/config/yamltree"
	"github.com/recourse-engine/recourse/internal/expr"
	"github.com/recourse-engine/recourse/internal/webhook"
	"github.com/recourse-engine/recourse/internal/webhook/intake"
)

const defaultWebhooksListen = "127.0.0.1:8080"

// Webhooks configures the intake and its sources.
type Webhooks struct {
	// Listen is empty where the file has no webhooks section.
	Listen      string
	ReadTimeout time.Duration
	Sources     *webhook.Sources
}

func readWebhooks(top yamltree.Layers) Webhooks {
	section := top.Section("webhooks", "listen", "read_timeout", "sources")
	if section.Top() == nil {
		return Webhooks{}
	}
	var sources []*webhook.Source
	for _, entry := range section.Get("sources").Entries() {
		sources = append(sources, readWebhookSource(top, entry))
	}
	listen := listenAddress(section.Get("listen"), defaultWebhooksListen)
	if _, port, _ := splitAddress(listen); port != 0 && listen == top.Get("listen").Word(defaultListen) {
		section.Top().Errorf("webhooks.listen is the same as listen; give webhooks a port of their own, so that senders reach nothing else")
	}
	return Webhooks{
		Listen: listen, ReadTimeout: section.Get("read_timeout").Duration(intake.DefaultReadTimeout), Sources: webhook.NewSources(sources...),
	}
}

func readWebhookSource(top yamltree.Layers, entry yamltree.Entry) *webhook.Source {
	checkWebhookName(entry.Key, entry.Name)
	layers := yamltree.Layers{readSourcePreset(entry.Value.Get("preset")), entry.Value}
	layers.Only("preset", "verify", "key", "tenant", "dedup", "max_body", "handlers", "confirms")
	verifier := readVerifier(layers)
	return &webhook.Source{
		Name:      entry.Name,
		Verifier:  verifier,
		Key:       readEventKey(layers, verifier),
		Tenant:    readExpr(layers.Get("tenant"), expr.Event, expr.Text),
		Retention: readRetention(layers),
		MaxBody:   readMaxBody(layers.Get("max_body")),
		Handlers:  append(readHandlers(top, layers.Get("handlers")), readConfirms(top, layers.Get("confirms"), verifier)...),
	}
}

// webhookName keeps out the marks that set the parts of an operation's id apart.
var webhookName = regexp.MustCompile(`^[\pL\pN][\pL\pN._-]{0,63}$`)

func checkWebhookName(node *yamltree.Node, name string) {
	if !webhookName.MatchString(name) {
		node.Errorf("this name cannot stand in addresses and ids; use up to 64 letters, digits, '.', '_' and '-', starting with a letter or a digit")
	}
}

var (
	byteSize  = regexp.MustCompile(`^(\d{1,9}) ?(b|kb|kib|mb|mib)?$`)
	sizeUnits = map[string]int64{"": 1, "b": 1, "kb": 1000, "kib": 1 << 10, "mb": 1000_000, "mib": 1 << 20}
)

func readMaxBody(node *yamltree.Node) int64 {
	if parts := byteSize.FindStringSubmatch(strings.ToLower(node.Word("1MiB"))); parts != nil {
		count, _ := strconv.ParseInt(parts[1], 10, 64) // nine digits always fit
		if size := count * sizeUnits[parts[2]]; size > 0 && size <= webhook.MaxBodyBytes {
			return size
		}
	}
	node.Errorf("max_body is not a size of at most 1MiB; write one such as 65536, 256KiB or 1MiB")
	return webhook.MaxBodyBytes
}
