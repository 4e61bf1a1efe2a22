package admin

import (
	"cmp"
	"time"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/state"
	"github.com/recourse-engine/recourse/internal/words"
)

var cautionTexts = map[core.Caution]string{
	core.NothingApplied: "No attempt took effect, so this is safe.",
	core.SafeToRepeat:   "An attempt may have taken effect, but the request is safe to repeat: it is idempotent, or keeps a key that the API still honours.",
	core.LooksUpFirst:   "An attempt may have taken effect. The engine looks it up first, and calls again only if it is absent.",
	core.MayApplyTwice:  "An attempt may have taken effect, and no key or lookup can rule that out, so this may apply it twice. Check with the API, then resolve the dead letter or force the replay.",
}

func cautionOf(caution core.Caution) *api.Caution {
	return &api.Caution{Caution: string(caution), NeedsForce: caution == core.MayApplyTwice, Text: cautionTexts[caution]}
}

// finalRefusal is the caution of a replay that would overrule one.
var finalRefusal = &api.Caution{Caution: string(core.NothingApplied), NeedsForce: true, Text: "The API's refusal is final, and the application " +
	"may since have met the need another way, such as with another card. A replay takes its id and --force."}

func impossible(why string) *api.Caution { return &api.Caution{Caution: api.Impossible, Text: why} }

// cautions foretells what the shard would say. The shard still decides.
func (s *Server) cautions(store state.Store, letter *dlqtopic.Letter) (unchanged, changed *api.Caution, err error) {
	if letter.Delivery != nil {
		unchanged, err = s.deliveryCaution(store, letter)
		return unchanged, impossible("A delivery cannot be edited. Correct the handler in the configuration, then replay it as it is."), err
	}
	if letter.Operation == nil {
		never := impossible("The record is not an operation. Produce a corrected one, and resolve this dead letter.")
		return never, never, nil
	}
	sent, invalid := events.ParseOperation(letter.Operation)
	if invalid != nil {
		return impossible("It would be rejected again. Fix its body, or produce a corrected operation."), cautionOf(core.NothingApplied), nil //nolint:nilerr // That is the answer.
	}
	return s.operationCautions(store, letter, sent)
}

func (s *Server) operationCautions(store state.Store, letter *dlqtopic.Letter, sent *events.Operation) (unchanged, changed *api.Caution, err error) {
	op, _, err := state.ReadOperation(store, sent.Identity())
	route := s.Routes().Route(sent.Destination, sent.Method, sent.RoutePath())
	switch {
	case err != nil:
		return nil, nil, err
	case route == nil:
		never := impossible("Its destination is not configured. Add it under destinations first.")
		return never, never, nil
	case letter.Final && (op == nil || op.Letter != letter.OutcomeID):
		never := impossible("The operation's dedup.retention has ended. Produce it again.")
		return never, never, nil
	case letter.Final:
		return finalRefusal, finalRefusal, nil
	case op == nil:
		return cautionOf(core.NothingApplied), cautionOf(core.NothingApplied), nil
	case letter.Status == events.StatusRejected && op.Replaceable():
		never := impossible("Another operation has this id, and did not take effect. Produce the request with replace: true, and discard this dead letter.")
		return never, never, nil
	case letter.Status == events.StatusRejected:
		never := impossible("Another operation has this id. Produce the request under an id of its own, or discard this dead letter.")
		return never, never, nil
	}
	lane, err := state.ReadLaneOf(store, op.Identity)
	if err != nil {
		return nil, nil, err
	}
	lane, now := cmp.Or(lane, &state.Lane{}), time.Now()
	return cautionOf(core.CautionOf(op, lane, sent, route, false, now)), cautionOf(core.CautionOf(op, lane, sent, route, true, now)), nil
}

// deliveryCaution is about running again the handler that could not make its operation.
func (s *Server) deliveryCaution(store state.Store, letter *dlqtopic.Letter) (*api.Caution, error) {
	_, content, err := state.ReadDelivery(store, letter.Delivery.ID)
	switch {
	case err != nil:
		return nil, err
	case content == nil:
		return impossible("The delivery's retention has ended, so no handler can run on it. Resolve or discard this dead letter."), nil
	case content.Key == "":
		return impossible("The delivery has no key. Correct the source's key, then take it in again with engine webhooks reprocess."), nil
	}
	handled, gone := s.webhookSources().Handle(content, letter.Handler, "")
	if gone != nil {
		return impossible("It cannot be handled: " + gone.Error() + "."), nil //nolint:nilerr // That is the answer.
	}
	if letter.Handler != "" && len(handled) > 0 && handled[0].Problem != "" {
		return impossible("Its handler still fails" + words.Aside(handled[0].Problem) + ". Correct it in the configuration first."), nil
	}
	return cautionOf(core.NothingApplied), nil
}
