package admin

import (
	"context"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/state"
)

func (s *Server) operationRoutes() {
	get(s, endpoint{"list-operations", api.PathOperations, "Operations, in order of lane and id"}, s.operations)
	get(s, endpoint{"get-timeline", api.PathTimeline, "What has happened to an id, and what happens next"}, s.timelines)
	get(s, endpoint{"list-dedup-keys", api.PathDedupKeys, "Identities that are taken"}, s.dedupKeys)
}

func (s *Server) operations(ctx context.Context, query *api.OperationQuery) (*api.Page[api.Operation], error) {
	return merge(ctx, s, query.Paging, func(_ int32, store state.Store, after string, emit func(string, *api.Operation) bool) error {
		return scanOperations(store, query.Lanes, query.ID, after, func(op *state.Operation) bool {
			if !query.Matches(op.Destination, op.Tenant) || !query.Holds(op.AcceptedAt) ||
				(query.Status != "" && query.Status != op.Status) || (query.State != "" && query.State != op.Stage()) || (query.Stuck && !op.Stuck()) {
				return emit(state.Order(op.Identity), nil)
			}
			return emit(state.Order(op.Identity), new(describeOperation(op)))
		})
	})
}

func (s *Server) dedupKeys(ctx context.Context, query *api.DedupQuery) (*api.Page[api.DedupKey], error) {
	return merge(ctx, s, query.Paging, func(_ int32, store state.Store, after string, emit func(string, *api.DedupKey) bool) error {
		return scanOperations(store, query.Lanes, query.ID, after, func(op *state.Operation) bool {
			if !query.Matches(op.Destination, op.Tenant) || !query.Holds(op.AcceptedAt) {
				return emit(state.Order(op.Identity), nil)
			}
			return emit(state.Order(op.Identity), &api.DedupKey{
				ID: op.ID, Destination: op.Destination, Tenant: op.Tenant, Status: op.Status, AcceptedAt: op.AcceptedAt, ForgetAt: op.ForgetAt,
			})
		})
	})
}

// scanOperations visits at least the operations of the lanes. An id is looked up in each lane, which spares the scan.
func scanOperations(store state.Store, lanes api.Lanes, id, after string, visit func(*state.Operation) bool) error {
	if id == "" {
		return state.ScanOperations(store, lanes.Destination, lanes.Tenant.Name(), after, visit)
	}
	identities, err := candidates(store, lanes, id)
	for _, identity := range identities {
		if state.Order(identity) <= after {
			continue
		}
		op, _, err := state.ReadOperation(store, identity)
		if err != nil || (op != nil && !op.Errand && !visit(op)) {
			return err
		}
	}
	return err
}

func candidates(store state.Store, lanes api.Lanes, id string) (identities []events.Identity, err error) {
	if tenant := lanes.Tenant.Name(); tenant != nil && lanes.Destination != "" {
		return []events.Identity{{ID: id, Destination: lanes.Destination, Tenant: *tenant}}, nil
	}
	err = state.ScanLanes(store, lanes.Destination, "", func(lane *state.Lane) bool {
		if lanes.Tenant.Matches(lane.Tenant) {
			identities = append(identities, events.Identity{ID: id, Destination: lane.Destination, Tenant: lane.Tenant})
		}
		return true
	})
	return identities, err
}

func describeOperation(op *state.Operation) api.Operation {
	return api.Operation{
		ID: op.ID, Destination: op.Destination, Tenant: op.Tenant, Type: op.Type,
		Status: op.Status, Reason: op.Reason, State: op.Stage(), Stuck: op.Stuck(), Final: op.Final && !op.Pending(), Attempts: op.Attempts,
		MayHaveApplied: op.Status != events.StatusSucceeded && (op.MayHaveApplied || op.Unproven),
		RemoteID:       op.RemoteID, Source: op.Source, AcceptedAt: op.AcceptedAt, EndedAt: op.EndedAt,
	}
}
