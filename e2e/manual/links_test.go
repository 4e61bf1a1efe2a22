package manual

import (
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestLinksResolve(t *testing.T) {
	t.Parallel()
	pages := allPages(t)
	for _, p := range pages {
		for _, link := range p.links {
			if err := resolve(pages, p, link.text); err != nil {
				t.Errorf("%s: link to %s: %v", link.place, link.text, err)
			}
		}
	}
}

func TestBrokenLinksAreFound(t *testing.T) {
	t.Parallel()
	p := parsePage("docs/sample.md", []byte("# When `--force` is needed\n## Keys\n## Keys\n"))
	for link, good := range map[string]bool{
		"#when---force-is-needed": true, "sample.md#keys": false, "#keys-1": true, "../go.mod": true, "https://example.com/#a": true,
		"#keys-2": false, "absent.md": false, "../go.mod#keys": false, "../../outside": false,
	} {
		if err := resolve([]*page{p}, p, link); (err == nil) != good {
			t.Errorf("%s: got %v, want it to resolve: %t", link, err, good)
		}
	}
}

func TestTheIndexListsEveryPage(t *testing.T) {
	t.Parallel()
	index := readPage(t, "docs/README.md")
	for _, p := range allPages(t) {
		name, inDocs := strings.CutPrefix(p.path, "docs/")
		if inDocs && p.path != index.path && !slices.ContainsFunc(index.links, func(link excerpt) bool { return link.text == name }) {
			t.Errorf("%s has no link to %s", index.path, name)
		}
	}
}

// resolve checks a relative link, and lets any other pass.
func resolve(pages []*page, from *page, link string) error {
	address, err := url.Parse(link)
	if err != nil || address.IsAbs() {
		return err
	}
	target := from.path
	if address.Path != "" {
		target = path.Join(path.Dir(from.path), address.Path)
		if !fs.ValidPath(target) {
			return fmt.Errorf("%s is outside the repository", target)
		}
		if _, err := os.Stat(path.Join(root, target)); err != nil {
			return err
		}
	}
	hasAnchor := func(p *page) bool {
		return (p.path == target || p.path == path.Join(target, "README.md")) && slices.Contains(p.anchors(), address.Fragment)
	}
	if address.Fragment != "" && !slices.ContainsFunc(pages, hasAnchor) {
		return fmt.Errorf("%s has no such heading", target)
	}
	return nil
}

var notInAnchors = regexp.MustCompile(`[^\pL\pN _-]`)

// anchors names the headings as GitHub does.
func (p *page) anchors() (names []string) {
	seen := map[string]int{}
	for _, heading := range p.headings {
		name := strings.ReplaceAll(notInAnchors.ReplaceAllString(strings.ToLower(heading), ""), " ", "-")
		if seen[name]++; seen[name] > 1 {
			name = fmt.Sprintf("%s-%d", name, seen[name]-1)
		}
		names = append(names, name)
	}
	return names
}
