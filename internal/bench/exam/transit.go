package exam

// transitVocabulary is all that the transit card adds to the exam.
func transitVocabulary() vocabulary {
	return join(
		refusedCards(), directoryChoices(),
		purseTerminals(), purseCards(),
		cashTerminals(), cashCards(), cashVariables(), quickChecks(), fullChecks(), fareChecks(),
	)
}

// refusedCards name the cards that the terminal's developer says it must refuse.
func refusedCards() vocabulary {
	return vocabulary{variables: map[string]variable{"blacklisted": blacklistedNumber, "foreign-issuer": foreignIssuerCode}}
}

func blacklistedNumber(l *lesson) (string, error) {
	if l.Blacklisted == "" {
		return "", cannotJudge("give --blacklisted with a card number that is on this terminal's blacklist")
	}
	if purseField(l.good.Before, "public_data.serial") == "0"+l.Blacklisted {
		return "", cannotJudge("--blacklisted names the good card, which the terminal has taken; give a number that it refuses")
	}
	return l.Blacklisted, nil
}

func foreignIssuerCode(l *lesson) (string, error) {
	if l.ForeignIssuer == "" {
		return "", cannotJudge("give --foreign-issuer with an issuer code that this terminal does not accept")
	}
	if purseField(l.good.Before, "public_data.issuer") == l.ForeignIssuer {
		return "", cannotJudge("--foreign-issuer names the good card's issuer, which the terminal has accepted; give one that it refuses")
	}
	return l.ForeignIssuer, nil
}
