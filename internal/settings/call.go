package settings

import "context"

// A callKey names a setting that a context carries, for the calls made with it.
type callKey uint8

const (
	tenantKey callKey = iota
	engineKey
	stdinKey
)

func (k callKey) in(ctx context.Context) string {
	value, _ := ctx.Value(k).(string)
	return value
}

// WithTenant returns a context whose statements are charged to tenant.
func WithTenant(ctx context.Context, tenant string) context.Context {
	return context.WithValue(ctx, tenantKey, tenant)
}

// TenantOf returns what WithTenant set, or "".
func TenantOf(ctx context.Context) string { return tenantKey.in(ctx) }

// WithEngine returns a context whose statements run on the engine called name.
func WithEngine(ctx context.Context, name string) context.Context {
	return context.WithValue(ctx, engineKey, name)
}

// EngineOf returns what WithEngine set, or "".
func EngineOf(ctx context.Context) string { return engineKey.in(ctx) }

// WithStdin returns a context in which COPY FROM STDIN reads the file at path.
func WithStdin(ctx context.Context, path string) context.Context {
	return context.WithValue(ctx, stdinKey, path)
}

// StdinOf returns what WithStdin set, or "".
func StdinOf(ctx context.Context) string { return stdinKey.in(ctx) }
