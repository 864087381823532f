package language

// Messages returns the catalogue, from English formats to their translations, for a
// program that prints them itself, as the page does. For English it is empty.
func (l Language) Messages() (map[string]string, error) {
	if l == English {
		return map[string]string{}, nil
	}
	return readEntries("zh/*.yaml")
}
