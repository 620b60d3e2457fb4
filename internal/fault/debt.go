package fault

import (
	"fmt"
	"time"
)

// A DebtError refuses a tenant that is ahead of its rate. It matches ErrBudget.
type DebtError struct {
	Tenant string
	Unit   string
	Rate   float64
	Wait   time.Duration
}

func (e *DebtError) Error() string {
	return fmt.Sprintf("%v: tenant %q has used more than its %g %s a second; wait %s, or raise %s_PER_SECOND with ALTER TENANT",
		ErrBudget, e.Tenant, e.Rate, e.Unit, e.Wait, e.Unit)
}

// Unwrap returns ErrBudget.
func (e *DebtError) Unwrap() error { return ErrBudget }
