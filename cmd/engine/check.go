package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/recourse-engine/recourse/internal/cli/screen"
	"github.com/recourse-engine/recourse/internal/config"
)

type checkCmd struct {
	Config string `short:"c" required:"" placeholder:"FILE" help:"The configuration file."`
}

func (checkCmd) Help() string {
	return `Exits with 0 if the file is valid, else with 1. Warns of what is valid but risky, such as a lookup that cannot tell tenants apart. Contacts neither Kafka nor any API.

Example:

    engine check --config recourse.yaml`
}

func (c *checkCmd) Run(out screen.Screen) error {
	cfg, err := config.Load(c.Config)
	if err != nil {
		return err
	}
	defer cfg.Destinations.Close()
	for _, warning := range slices.Concat(cfg.Warnings, cfg.Advice) {
		out.Notef("warning: %s", warning)
	}
	return out.Lines(fmt.Sprintf("%s is valid; destinations: %s", c.Config, strings.Join(cfg.Destinations.Names(), ", ")))
}
