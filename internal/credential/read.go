package credential

import (
	"os"
	"slices"
	"strings"
)

// PerTenant reports whether each tenant has a file of its own.
func (s Secret) PerTenant() bool { return strings.Contains(s.File, tenantPlaceholder) }

// PerTenant reports whether each tenant has a credential of its own.
func (s Spec) PerTenant() bool {
	scheme, _ := s.scheme() // A faulty spec has no parts.
	return slices.ContainsFunc(scheme.parts, part.PerTenant)
}

// Read returns the secret as it is now, with no cache. A tenant reaches only its own file.
func (s Secret) Read(tenant string) (string, error) {
	if s.File == "" {
		return s.Value, nil
	}
	file, err := locate(s.File, tenant, os.DirFS)
	if err != nil {
		return "", err
	}
	return file.secret()
}
