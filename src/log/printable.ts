/** Text from a server must not move a terminal's cursor or forge a line. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\t]/gu, (character) =>
    JSON.stringify(character)
      .slice(1, -1)
      .replace(/\p{Cc}/u, '?'),
  );
}
