// Package sim is a deterministic simulation of a cluster, and holds only tests.
//
// The writer, the core, the replay, the relay's cursor, the router's Route, the
// configuration and the classifier are the real ones. Kafka, the clocks, the disks,
// the API, the operators and the loops that tie the parts together are models, all
// driven by one seed. The judge of what took effect is the API's own ledger.
//
//	go test ./internal/sim -run Seeds -seeds 25000 -timeout 0 # a long run
//	go test ./internal/sim -run Seeds -kind blind -tally      # one kind, with failures counted
//	go test ./internal/sim -run Seeds -seed 42 -trace         # one seed, with its log
//	go test ./internal/sim -run Planted -planted -v           # the seeds catch bugs that are put in on purpose
//
// # Kinds
//
// A seed's remainder gives its kind of world. The API fails in all of them, and in half Kafka and the nodes do too.
//
//	faults     five destinations, under the most crashes, freezes, failed appends and clock jumps
//	twins      one lane full of identical operations
//	keys       the URL changes, or the key's header comes, goes or is renamed, by reload or restart
//	lookups    remote_id and reconcile come and go, and the lookup is edited
//	parents    each account numbers its records from 1
//	routes     routes whose ids collide, two that make one kind of record, and actions on a record
//	late       the API finishes after the timeout or a 504, and answers 409 meanwhile
//	order      the same, with order keys, judged by the order of the API's writes
//	blind      a filter that matches nothing, or a search far slower than reconcile.after
//	retention  copies that are read late, ids that are used again, and a retention that is raised
//	letters    doubts that end as dead letters, and are resolved with or without a remote id
//	refusals   final refusals, replace, and doubts that no absence clears
//	confirms   webhooks that confirm an effect, and errors stored under a key
//	mixed      several of these at once
//
// # Assumptions
//
// Only worlds in which the engine promises safety are modelled:
//
//   - Late work ends within one further timeout of the moment at which the call timed out or got its 504.
//   - A record shows within reconcile.after of its request, late work included, unless the search is blind or slow.
//   - A blind or slow search is so from the start, and the first call is an ordinary success whose
//     check no fault disturbs, so that the engine can know. No edit spoils a lookup.
//   - Where a call takes effect without making a record, the answer that says so is not lost.
//   - Origins share neither records nor keys, and nor do headers share keys. A key is honoured for just its window.
//   - A search shows only what its own lane made, and an invoice is sent by one operation at most.
//   - An operator resolves a letter only after seeing its effect, and that no other operation was given that record.
//   - A webhook confirms only what took effect, and no id that a webhook names is used again after its retention.
//   - A request reaches the API within its timeout. Clocks stray by 50 ms at most; in the worlds where
//     they jump by minutes, nothing that rests on time is judged.
package sim
