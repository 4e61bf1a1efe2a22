package expr

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	wildcard = regexp.MustCompile(`\{\s*(\w+)(\.\.\.)?\s*\}`)
	// placeholder is what other tools fill in a path.
	placeholder = regexp.MustCompile(`\{[^/]*\}|/:\w+`)
)

// FillWildcards has each {name} in the path and the query stand for
// op.params.name, where the pattern has that wildcard. Anything else of the
// kind in the path is an error: sent as it stands, it would find nothing.
func (r *Request) FillWildcards(pattern string) error {
	wildcards := wildcard.FindAllStringSubmatch(pattern, -1)
	templates := []*Template{r.Path}
	for _, values := range r.Query {
		templates = append(templates, values...)
	}
	for _, t := range templates {
		if err := t.fillWildcards(wildcards); err != nil {
			return err
		}
	}
	if r.Path == nil {
		return nil
	}
	path, _, _ := strings.Cut(strings.Join(r.Path.literals, "x"), "?")
	if left := placeholder.FindString(path); left != "" {
		return fmt.Errorf("%s is no wildcard of %s; write {name} as match does, or a template such as {{ op.body.name }}", strings.TrimPrefix(left, "/"), pattern)
	}
	return nil
}

// fillWildcards takes the pattern's wildcards as their regular expression finds them.
func (t *Template) fillWildcards(wildcards [][]string) error {
	for i := 0; t != nil && i < len(t.literals); i++ {
		literal := t.literals[i]
		for _, at := range wildcard.FindAllStringSubmatchIndex(literal, -1) {
			name := literal[at[2]:at[3]]
			place := slices.IndexFunc(wildcards, func(found []string) bool { return found[1] == name })
			if place < 0 {
				continue
			}
			hole, err := Compile(fmt.Sprintf("op.params[%q]", name), Op, Any)
			if err != nil {
				return err
			}
			// Renaming a wildcard is no edit of the lookup.
			hole.source, hole.spansSegments = fmt.Sprint("wildcard ", place+1), wildcards[place][2] != ""
			t.literals = slices.Replace(t.literals, i, i+1, literal[:at[0]], literal[at[1]:])
			t.holes = slices.Insert(t.holes, i, hole)
			break
		}
	}
	return nil
}
