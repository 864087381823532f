package exam

// table joins the vocabulary of every card type to the common one.
func table() vocabulary { return join(commonVocabulary(), transitVocabulary(), lockVocabulary()) }

// commonVocabulary serves the cases of any card type.
func commonVocabulary() vocabulary {
	return vocabulary{
		variables: map[string]variable{
			"fare":         func(l *lesson) (string, error) { return l.fare.String(), nil },
			"today":        (*lesson).today,
			"other-number": func(l *lesson) (string, error) { return l.Passenger.NewNumber(otherNumbers), nil },
		},
		checks: map[string]check{"reaches": reaches, "reads": reads, "no-exception": noException},
		series: map[string]series{"tear-points": tearPoints, "short-answers": shortAnswers},
	}
}
