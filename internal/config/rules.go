package config

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/classify"
	"github.com/recourse-engine/recourse/internal/config/yamltree"
	"github.com/recourse-engine/recourse/internal/expr"
	"github.com/recourse-engine/recourse/internal/policy"
)

const (
	lowestStatus  = 100
	highestStatus = 599
)

// readRules returns one layer's rules, then the one that its expect stands
// for. A rule with no name is called after its place, with the prefix,
// which is empty for the user's own rules of a destination.
func readRules(layer *yamltree.Node, prefix string) []classify.Rule {
	var rules []classify.Rule
	for i, item := range layer.Get("rules").Items() {
		rule := readRule(item, fmt.Sprintf("%srules[%d]", prefix, i))
		rule.EveryCall = prefix == ""
		rules = append(rules, rule)
	}
	if expect := layer.Get("expect"); len(expect.OneOrMore()) > 0 {
		rules = append(rules, expectRule(expect, prefix+"expect"))
	}
	return rules
}

func readRule(node *yamltree.Node, place string) classify.Rule {
	fields := node.Fields("name", "when", "class", "wait", "max_attempts", "applied", "final", "reconcile")
	rule := classify.Rule{
		Name: readName(fields.Get("name"), place),
		When: readExpr(fields.Need("when", "add a condition, as in when: response.status == 409"), expr.AfterCall, expr.Bool),
		Class: yamltree.Choice(fields.Get("class"), "",
			events.ClassSuccess, events.ClassTransient, events.ClassThrottled,
			events.ClassUncertain, events.ClassPersistentRecoverable, events.ClassPermanent),
		MaxAttempts: fields.Get("max_attempts").Count(0),
		Final:       fields.Get("final").Bool(false),
		Unprovable:  !fields.Get("reconcile").Bool(true),
	}
	if fields.Rank("class", "wait", "max_attempts", "applied") < 0 && !rule.Final && !rule.Unprovable {
		node.Errorf("the rule has no effect; give it a class, wait, max_attempts or applied")
	}
	if wait := fields.Get("wait"); wait != nil {
		readWait(wait, &rule)
	}
	if applied := fields.Get("applied"); applied != nil {
		rule.Applied = new(applied.Bool(true))
	}
	switch {
	case rule.Final:
		checkFinal(fields.Get("final"), &rule)
	case rule.Unprovable:
		checkUnprovable(fields.Get("reconcile"), &rule)
	}
	return rule
}

// checkFinal also gives the rule the class that final implies.
func checkFinal(node *yamltree.Node, rule *classify.Rule) {
	switch rule.Class = cmp.Or(rule.Class, events.ClassPermanent); {
	case rule.Class != events.ClassPermanent:
		node.Errorf("final marks a permanent refusal, and this rule's class is %s; write class: permanent, or remove final", rule.Class)
	case rule.Unprovable || rule.Applied != nil && *rule.Applied:
		node.Errorf("final marks a refusal that did nothing, and this rule says that the call may have applied; " +
			"remove final, so that a person sees it")
	}
}

// checkUnprovable also gives the rule the class that reconcile: false implies.
func checkUnprovable(node *yamltree.Node, rule *classify.Rule) {
	if rule.Applied == nil {
		rule.Class = cmp.Or(rule.Class, events.ClassUncertain)
	}
	doubts := rule.Class == events.ClassUncertain
	if rule.Applied != nil {
		doubts = *rule.Applied && rule.Class != events.ClassSuccess
	}
	if !doubts {
		node.Errorf("reconcile: false is for a call that may have applied, and this rule does not say so; " +
			"write class: uncertain with no applied: false, or remove reconcile")
	}
}

// plainWait matches what was meant as a duration, valid or not.
var plainWait = regexp.MustCompile(`^-?\.?\d[\pL\d_. ]*$`)

func readWait(node *yamltree.Node, rule *classify.Rule) {
	if plainWait.MatchString(node.Word("")) {
		rule.Wait = node.Duration(0)
		return
	}
	rule.WaitFrom = readExpr(node, expr.AfterCall, expr.Wait)
}

func expectRule(node *yamltree.Node, name string) classify.Rule {
	var statuses []string
	for _, status := range readStatuses(node) {
		statuses = append(statuses, strconv.Itoa(status))
	}
	when, err := expr.Compile("response.status in ["+strings.Join(statuses, ", ")+"]", expr.AfterCall, expr.Bool)
	if err != nil {
		node.Errorf("expect cannot be used: %v; write it as a rule", err)
	}
	return classify.Rule{Name: name, When: when, Class: events.ClassSuccess}
}

func readStatuses(node *yamltree.Node) []int {
	var statuses []int
	for _, item := range node.OneOrMore() {
		statuses = append(statuses, item.Int(lowestStatus, lowestStatus, highestStatus))
	}
	return statuses
}

// readName reads a label that goes into events.
func readName(node *yamltree.Node, fallback string) string {
	name := node.Word(fallback)
	if len(name) > policy.MaxIDBytes {
		node.Errorf("%s is too long; keep it within %d bytes", node.Name(), policy.MaxIDBytes)
	}
	return name
}
