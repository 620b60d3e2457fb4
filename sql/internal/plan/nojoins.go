package plan

import "errors"

var errJoins = errors.New("joins and subqueries are not supported")
