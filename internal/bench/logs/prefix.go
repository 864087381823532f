package logs

// primerLines is how many lines are looked at to find a log's prefix.
const primerLines = 200

// prefixOf returns the words that start both a command's line and its answer's: a
// logger's level, thread or class. They say nothing of direction, even as "SendThread".
func prefixOf(lines [][]token) []string {
	var trial habits
	var asking []string
	for _, tokens := range lines {
		phrases, _ := phrasesOf(tokens)
		pieces := trial.pieces(phrases)
		if len(pieces) == 0 || pieces[0].damaged {
			continue
		}
		words := wordsOf(tokens)
		if holdsCommand(pieces[0].bytes) && len(pieces) == 1 {
			asking = words
		} else if asking != nil && isSureAnswer(pieces[len(pieces)-1].bytes) {
			n := 0
			for n < min(len(words), len(asking)) && words[n] == asking[n] {
				n++
			}
			return asking[:n]
		}
	}
	return nil
}

// headOf returns the tokens before the first digits that could be a command or an answer.
func headOf(tokens []token) []token {
	for i := range tokens {
		end := i
		for tokens[end].kind == digits {
			end++
		}
		if b, _ := bytesOf(tokens[i:end]); end-i > 3 || startsAsCommand(b) || isSureAnswer(b) {
			return tokens[:i]
		}
	}
	return tokens
}

func wordsOf(tokens []token) []string {
	words := []string{}
	for _, t := range headOf(tokens) {
		if t.kind == word || t.kind == arrow {
			words = append(words, t.text)
		}
	}
	return words
}

// blankPrefix blanks the start of a line as far as it has the prefix, but for the words that name a reader.
func blankPrefix(tokens []token, prefix []string) {
	if len(prefix) == 0 {
		return
	}
	end := 0
	for i, t := range headOf(tokens) {
		if t.kind != word && t.kind != arrow {
			continue
		}
		if len(prefix) == 0 || t.text != prefix[0] {
			break
		}
		prefix, end = prefix[1:], i+1
	}
	for i, t := range tokens[:end] {
		if sourceOf(t.text) == "" && !isPlace(t.text) && (t.kind == word || t.kind == arrow) {
			tokens[i] = token{kind: aside, text: " "}
		}
	}
}
