package parse

import "strings"

// A Verb is what a statement does to an engine or a tenant.
type Verb string

// The verbs, as they are written.
const (
	CreateVerb Verb = "create"
	AlterVerb  Verb = "alter"
	DropVerb   Verb = "drop"
	StartVerb  Verb = "start"
	StopVerb   Verb = "stop"
)

// A Management is what statements about engines and tenants have in common.
type Management struct {
	Verb Verb
	Name Name
	// Optional is IF NOT EXISTS for CREATE, and else IF EXISTS.
	Optional bool
	Options  []Option
}

// A ManageEngine is CREATE, ALTER, DROP, START or STOP ENGINE.
type ManageEngine struct {
	body
	Management
}

// A ManageTenant is CREATE, ALTER or DROP TENANT.
type ManageTenant struct {
	body
	Management
}

// A UseEngine is USE ENGINE.
type UseEngine struct {
	body
	Name Name
}

// management parses a statement about an engine or a tenant, or returns nil if none is next.
func (p *parser) management() Body {
	if p.accept("use", "engine") {
		return &UseEngine{Name: p.nameOrString()}
	}
	for _, verb := range [...]Verb{CreateVerb, AlterVerb, DropVerb, StartVerb, StopVerb} {
		if p.accept(string(verb), "engine") {
			return &ManageEngine{Management: p.managed(verb)}
		}
		if verb != StartVerb && verb != StopVerb && p.accept(string(verb), "tenant") {
			return &ManageTenant{Management: p.managed(verb)}
		}
	}
	return nil
}

func (p *parser) managed(verb Verb) Management {
	m := Management{Verb: verb}
	if verb == CreateVerb {
		m.Optional = p.accept("if", "not", "exists")
	} else {
		m.Optional = p.accept("if", "exists")
	}
	m.Name = p.nameOrString()
	if verb == AlterVerb {
		p.refuse("renaming an engine or a tenant", "rename")
		p.accept("set")
	}
	if verb == CreateVerb || verb == AlterVerb {
		m.Options = p.options()
	}
	if verb == AlterVerb && m.Options == nil {
		p.expected("an option")
	}
	return m
}

// nameOrString also takes a name in single quotes, as SET tenant does.
func (p *parser) nameOrString() Name {
	if p.tok.kind == stringToken {
		p.tok.kind = quotedToken
	}
	name := p.name()
	name.Text = strings.Clone(name.Text) // the catalog keeps it
	return name
}
