// Package datadir is a node's directory: its lock, its identity, and the
// places of the views and of the embedded broker's data.
package datadir

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"

	"github.com/gofrs/flock"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/codec"
)

const identityFile = "node.json"

// Dir is a data directory that this process has to itself.
type Dir struct {
	path     string
	lock     *flock.Flock
	identity identity
}

type identity struct {
	// Version is the latest format that the node has served under. An older release refuses the directory.
	Version int    `json:"v"`
	NodeID  string `json:"node_id"`
	// Secret keys the hashes of credentials that go into the log.
	Secret string `json:"secret"`
	// Log is the one that the directory was first used with.
	Log *Log `json:"log,omitzero"`
}

// Log identifies an events topic.
type Log struct {
	ClusterID string `json:"cluster_id"`
	Topic     string `json:"topic"`
	TopicID   string `json:"topic_id"`
}

// Open locks the directory, and creates it if need be.
func Open(path string) (*Dir, error) {
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, fmt.Errorf("data_dir cannot be created: %w; name a directory that this user may write", err)
	}
	d := &Dir{path: path, lock: flock.New(filepath.Join(path, "lock"))}
	switch locked, err := d.lock.TryLock(); {
	case err != nil:
		return nil, fmt.Errorf("data_dir cannot be locked: %w; name a directory that this user may write", err)
	case !locked:
		return nil, fmt.Errorf("data directory %s is locked: it is in use by another engine; stop that one, or give each node its own data_dir", path)
	}
	if err := d.load(); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

func (d *Dir) load() error {
	file := filepath.Join(d.path, identityFile)
	data, err := os.ReadFile(file)
	if errors.Is(err, fs.ErrNotExist) {
		d.identity = identity{Version: 1, NodeID: "node-" + strings.ToLower(rand.Text()[:10]), Secret: rand.Text()}
		return d.save()
	}
	if err == nil {
		err = codec.Unmarshal(data, &d.identity)
	}
	switch {
	case d.identity.Version > events.FormatVersion:
		return fmt.Errorf("%s was %w; run the release that wrote it, or a later one", file, events.ErrNewerFormat)
	case err == nil && d.identity.NodeID == "":
		err = errors.New("it names no node")
	case err == nil:
		return nil
	}
	return fmt.Errorf("%s cannot be read: %w; restore it, or delete it to start as a new node", file, err)
}

func (d *Dir) save() error {
	data, err := codec.Marshal(&d.identity)
	if err != nil {
		return err
	}
	if err := replaceFile(filepath.Join(d.path, identityFile), append(data, '\n')); err != nil {
		return fmt.Errorf("data_dir cannot be written: %w; check its permissions and its disk", err)
	}
	return nil
}

func replaceFile(path string, data []byte) error {
	file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	return syncDir(filepath.Dir(path))
}

// syncDir keeps a power cut from undoing a rename, and with it the tie to the
// log. Windows cannot sync a directory, nor can some network file systems.
func syncDir(path string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	if err := dir.Sync(); !errors.Is(err, errors.ErrUnsupported) && !errors.Is(err, syscall.EINVAL) {
		return err
	}
	return nil
}

// Close releases the directory.
func (d *Dir) Close() error { return d.lock.Close() }

// NodeID names the node in Kafka's groups and in its claims.
func (d *Dir) NodeID() string { return d.identity.NodeID }

// Views is where the views are. They hold only what the log can rebuild.
func (d *Dir) Views() string { return filepath.Join(d.path, "views") }

// Broker is where the embedded broker keeps its topics.
func (d *Dir) Broker() string { return filepath.Join(d.path, "broker") }

// UsedBefore reports whether the directory is bound to a log.
func (d *Dir) UsedBefore() bool { return d.identity.Log != nil }

// Check refuses a cluster or a topic other than the one that the directory is
// bound to. A TopicID that is not known yet may be left empty.
func (d *Dir) Check(log Log) error {
	switch bound := d.identity.Log; {
	case bound == nil:
		return nil
	case bound.ClusterID != log.ClusterID:
		return fmt.Errorf("data directory %s belongs to another Kafka cluster (%s, and this one is %s); starting afresh could repeat calls, "+
			"so point kafka.brokers at that cluster, or use a new data_dir", d.path, bound.ClusterID, log.ClusterID)
	case bound.Topic != log.Topic:
		return fmt.Errorf("data directory %s belongs to the log %s, not %s; set kafka.topic_prefix back, or use a new data_dir", d.path, bound.Topic, log.Topic)
	case log.TopicID != "" && bound.TopicID != log.TopicID:
		return fmt.Errorf("the events topic %s has been deleted and created again since %s was last used, so the log is lost; starting afresh would repeat calls, "+
			"so restore the topic, or begin anew under another kafka.topic_prefix and data_dir", log.Topic, d.path)
	}
	return nil
}

// Bind ties the directory to a log for good.
func (d *Dir) Bind(log Log) error {
	if d.UsedBefore() {
		return d.Check(log)
	}
	d.identity.Log = &log
	return d.save()
}

// Upgrade closes the directory to releases of an older format, which would throw its views away.
func (d *Dir) Upgrade() error {
	if d.identity.Version == events.FormatVersion {
		return nil
	}
	d.identity.Version = events.FormatVersion
	return d.save()
}

// HashCredential keys a digest, so that the log gives no way to test guesses at a password.
func (d *Dir) HashCredential(digest string) string {
	mac := hmac.New(sha256.New, []byte(d.identity.Secret))
	mac.Write([]byte(digest))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil)[:12])
}
