package fault

// An abort is the panic that carries an error to Catch.
type abort struct{ err error }

// Abort ends a deep recursion, such as the parser's, with err. It must run under Catch.
func Abort(err error) { panic(abort{err}) }

// Catch, when deferred, turns an Abort into *err. Any other panic goes on.
func Catch(err *error) {
	switch cause := recover().(type) {
	case nil:
	case abort:
		*err = cause.err
	default:
		panic(cause)
	}
}
