package card

// indented does what json.Indent does with two spaces, for the output of
// json.Marshal. It checks nothing, and so takes a fraction of the time of a commit.
func indented(compact []byte) []byte {
	out, depth := make([]byte, 0, 2*len(compact)), 0
	newLine := func() {
		out = append(out, '\n')
		for range depth {
			out = append(out, ' ', ' ')
		}
	}
	for i := 0; i < len(compact); i++ {
		switch c := compact[i]; c {
		case '"':
			end := endOfString(compact, i)
			out, i = append(out, compact[i:end+1]...), end
		case '{', '[':
			if out = append(out, c); compact[i+1] == '}' || compact[i+1] == ']' {
				i++
				out = append(out, compact[i])
				continue
			}
			depth++
			newLine()
		case '}', ']':
			depth--
			newLine()
			out = append(out, c)
		case ',':
			out = append(out, c)
			newLine()
		case ':':
			out = append(out, c, ' ')
		default:
			out = append(out, c)
		}
	}
	return append(out, '\n')
}

// endOfString finds the quote that closes the one at start.
func endOfString(compact []byte, start int) int {
	end := start + 1
	for ; compact[end] != '"'; end++ {
		if compact[end] == '\\' {
			end++
		}
	}
	return end
}
