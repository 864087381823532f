// The page's words come from the program's one catalogue, whose keys are English formats of Go's package fmt.

/** @type {Map<string, string>} */
let messages = new Map();
let current = "en";

/** The language in use, as the API's parameter lang takes it. */
export function language() {
  return current;
}

/** @param {string} tag such as zh-CN */
export async function useLanguage(tag) {
  const chosen = tag.toLowerCase().startsWith("zh") ? "zh" : "en";
  messages = new Map(chosen === "en" ? [] : Object.entries(await (await fetch(`messages.json?lang=${chosen}`)).json()));
  current = chosen;
  document.documentElement.lang = chosen === "zh" ? "zh-CN" : "en";
  translate(document);
}

/**
 * @param {string} format
 * @param {...(string | number)} values
 */
export function say(format, ...values) {
  let next = 0;
  return (messages.get(format) ?? format).replace(/%%|%([+.0-9]*)(?:\[(\d+)\])?[a-z]/g, (verb, flags, position) => {
    if (verb === "%%") return "%";
    if (position) next = Number(position) - 1;
    const value = String(values[next++]);
    return flags === ".0" ? "" : value;
  });
}

/** @param {string} word one that the API gives as a code, such as a card's state */
export function term(word) {
  return messages.get(word) ?? word;
}

/** @param {string} key a field's name in JSON. A tag or number at its end stays. */
export function label(key) {
  const text = key.replaceAll("_", " ");
  for (let end = text.length; end > 0; end = text.lastIndexOf(" ", end - 1)) {
    const translated = messages.get(text.slice(0, end));
    if (translated) return translated + text.slice(end);
  }
  return text;
}

/**
 * Translates the page's own markup. The English stays beside it, for the next switch.
 * @param {ParentNode} root
 */
export function translate(root) {
  for (const marked of root.querySelectorAll("[data-say]")) {
    const english = marked.getAttribute("data-say") || marked.textContent || "";
    marked.setAttribute("data-say", english);
    marked.textContent = say(english);
  }
  for (const name of ["placeholder", "aria-label", "title"]) {
    for (const marked of root.querySelectorAll(`[${name}]`)) {
      const english = marked.getAttribute(`data-${name}`) ?? marked.getAttribute(name) ?? "";
      marked.setAttribute(`data-${name}`, english);
      marked.setAttribute(name, term(english));
    }
  }
}
