package trials

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
)

// Issues are numbered from 1 in each repository, and comments from 1 in all of Gitea.
const issuesAndComments = `
    concurrency: 4
    routes:
      - match: POST /repos/{owner}/{repo}/issues
        remote_id: response.body.number
        reconcile:
          path: /repos/{owner}/{repo}/issues
          query: {q: "{{ op.body.title }}", state: all, limit: 50}
          matches: response.body.filter(i, i.title == op.body.title).map(i, i.number)
          complete: size(response.body) < 50
          after: 500ms
          every: 200ms
      - match: POST /repos/{owner}/{repo}/issues/{index}/comments
        remote_id: response.body.id
        reconcile:
          path: /repos/{owner}/{repo}/issues/{index}/comments
          matches: response.body.filter(c, c.body == op.body.body).map(c, c.id)
          after: 500ms
          every: 200ms`

// spelt writes the lookups' wildcards in another way.
func spelt(owner, repo, index string) string {
	return strings.NewReplacer(
		"path: /repos/{owner}/{repo}/issues/{index}", "path: /repos/"+owner+"/"+repo+"/issues/"+index,
		"path: /repos/{owner}/{repo}", "path: /repos/"+owner+"/"+repo,
	).Replace(issuesAndComments)
}

func TestGiteaHasEachIssueAndCommentOnce(t *testing.T) {
	t.Parallel()
	distinct := []string{"Crash at start", "Typo in the manual", "Slow search", "Wrong total", "Broken link"}
	repeated := []string{"Build failed", "Build failed", "Build failed", "Slow search", "Broken link"}
	for name, row := range map[string]struct {
		settings string
		texts    []string
	}{
		"wildcards":  {issuesAndComments, repeated},
		"parameters": {spelt("{{ op.params.owner }}", "{{ op.params.repo }}", "{{ op.params.index }}"), repeated},
		"metadata":   {spelt(owner, "{{ op.metadata.repo }}", "{{ op.metadata.issue }}"), repeated},
		"unique":     {strings.ReplaceAll(issuesAndComments, "reconcile:", "reconcile:\n          unique: true"), distinct},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// A Gitea for each, so that the ids of comments are those of issues too.
			tryGitea(t, startGitea(t), row.settings, row.texts)
		})
	}
}

// tryGitea opens an issue with each text in three repositories, and then comments with each on their first issues.
func tryGitea(t *testing.T, gitea server, settings string, texts []string) {
	repos := []string{"engine", "console", "manual"}
	for _, repo := range repos {
		ask[struct{}](t, gitea, http.MethodPost, "/user/repos", fmt.Sprintf(`{"name": %q}`, repo))
	}
	engine := harness.Start(t, harness.Options{Config: newProxy(t, gitea).configure(gitea.token, settings)})
	sent := 0
	for _, kind := range []struct{ path, field string }{{"/issues", "title"}, {"/issues/1/comments", "body"}} {
		want, got := tally{}, tally{}
		for _, repo := range repos {
			for n, text := range texts {
				id := fmt.Sprint(repo, "-", kind.field, "-", n)
				engine.Send(events.Operation{
					ID: id, Destination: "api", Path: "/repos/" + owner + "/" + repo + kind.path, Headers: events.Values{harness.OpHeader: {id}},
					Body: fmt.Appendf(nil, `{%q: %q}`, kind.field, text), Metadata: fmt.Appendf(nil, `{"repo": %q, "issue": 1}`, repo),
				})
				want[repo+": "+text]++
				sent++
			}
		}
		expectSuccesses(t, engine, sent)
		for _, repo := range repos {
			for _, record := range ask[[]struct{ Title, Body string }](t, gitea, http.MethodGet, "/repos/"+owner+"/"+repo+kind.path+"?limit=50", "") {
				got[repo+": "+record.Title+record.Body]++
			}
		}
		expectRecords(t, got, want)
	}
}
