/** Text that came from a driver or from users' code may hold a URL. */
export function withoutPasswords(text: string): string {
  // Word by word, and with no pattern that can backtrack: an error may quote a very long text.
  const hidden = (word: string): string => {
    const end = word.lastIndexOf('@');
    const user = /(?<=[\w+-]):\/\/[^:/@]*:/.exec(word.slice(0, Math.max(end, 0)));
    return user ? `${word.slice(0, user.index + user[0].length)}*****${word.slice(end)}` : word;
  };
  return text.replace(/\S+/g, hidden).replace(/([?&]password=)[^\s&]*/gi, '$1*****');
}
