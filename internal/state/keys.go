package state

import (
	"encoding/binary"
	"time"

	"github.com/recourse-engine/recourse/events"
)

// Layout is the version of the keys and records below. Views of another
// layout are thrown away and rebuilt. Snapshots hold these very keys, so a new
// layout must migrate those of the old ones as it imports them.
const Layout = 2

// Each kind of record has a prefix. Texts in keys carry their length, since
// ids and tenants may hold any character.
const (
	keyPosition = "@"

	prefixAge             = "a" // backlog, destination, second → count
	prefixGate            = "b" // gate → Gate
	prefixContent         = "B" // delivery id → events.Delivery
	prefixReceipt         = "C" // command id → Receipt
	prefixCalling         = "c" // identity → callMark
	prefixDeadEntry       = "d" // time, outcome id → dlqtopic.Entry
	prefixDeadLetter      = "D" // outcome id → dlqtopic.Letter
	prefixDeadClosed      = "e" // time, outcome id → dlqtopic.Entry
	prefixDeadOrder       = "E" // outcome id → time, outcome id
	prefixFixed           = "F" // identity → the record that a replay will send
	prefixFresh           = "f" // identity → events.Fresh
	prefixGap             = "g" // source → first offset after its last gap
	prefixEventKey        = "h" // source, tenant, key → FirstDelivery
	prefixDeliveryOrder   = "i" // delivery id → time, delivery id
	prefixJudging         = "j" // identity → judgingMark
	prefixWitness         = "J" // destination, route → Witness
	prefixChain           = "k" // lane, order key → Chain
	prefixCheck           = "K" // destination, lookup → Check
	prefixLane            = "l" // lane → Lane
	prefixClass           = "L" // lane, class → Class
	prefixMark            = "m" // source → last offset taken
	prefixMemo            = "M" // key → value
	prefixOperation       = "o" // identity → Operation
	prefixOutbox          = "O" // stream, number → Output
	prefixPayload         = "p" // identity → the record as produced, if it is large
	prefixQueued          = "q" // fifo, index → id
	prefixFormerHolding   = "r" // lane, resource, remote id → FormerHolding
	prefixHolding         = "R" // lane, parent, remote id → holdings
	prefixTotals          = "s" // destination → Totals
	prefixSourceTotals    = "S" // source → SourceTotals
	prefixTimer           = "t" // time, identity → nothing; with no destination, the id is a delivery's
	prefixForgottenKeys   = "T" // identity → ForgottenKeys
	prefixFormerUnsettled = "u" // only in layout 1
	prefixUpgrade         = "U" // destination → Upgrade
	prefixWindow          = "w" // gate → Window
	prefixDelivery        = "W" // time, delivery id → Delivery
	prefixRival           = "x" // lane, then "o" and id, or "c" or "s" and number → Rival
	prefixKeyOwner        = "y" // lane, idempotency key → id
)

// present is the value of a key that only needs to exist.
var present = []byte{1}

func text(s string) string {
	return string(binary.AppendUvarint(make([]byte, 0, 2), uint64(len(s)))) + s
}

func cutText[T string | []byte](key T) (value string, rest T) {
	length, n := binary.Uvarint([]byte(key[:min(len(key), binary.MaxVarintLen32)]))
	if n <= 0 || uint64(len(key)-n) < length {
		inconsistent("a key is cut short")
	}
	return string(key[n : n+int(length)]), key[n+int(length):]
}

// number sorts as n does.
func number(n int64) string {
	return string(binary.BigEndian.AppendUint64(make([]byte, 0, numberBytes), uint64(n)^1<<63))
}

const numberBytes = 8

func cutNumber(key string) (n int64, rest string) {
	if len(key) < numberBytes {
		inconsistent("a key is cut short")
	}
	return int64(binary.BigEndian.Uint64([]byte(key[:numberBytes])) ^ 1<<63), key[numberBytes:]
}

func instant(t time.Time) string { return number(t.UnixMicro()) }

func laneKey(prefix string, lane events.Identity) string {
	return prefix + text(lane.Destination) + text(lane.Tenant)
}

func identityKey(prefix string, identity events.Identity) string {
	return prefix + text(identity.Destination) + text(identity.Tenant) + identity.ID
}

func parseIdentity(key string) (identity events.Identity) {
	identity.Destination, key = cutText(key)
	identity.Tenant, identity.ID = cutText(key)
	return identity
}

func sourceKey(prefix, topicID string, partition int32) string {
	return prefix + text(topicID) + number(int64(partition))
}

// after returns the first key that is greater than all keys with the prefix.
func after(prefix string) string {
	end := []byte(prefix)
	for end[len(end)-1] == 0xff {
		end = end[:len(end)-1]
	}
	end[len(end)-1]++
	return string(end)
}
