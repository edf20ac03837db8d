export const code = (text) => `\`${text}\``;

/** Cells are not padded, so that a change to one row is a change to one line. */
export function table(headings, rows) {
  const line = (cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [headings, headings.map(() => '---'), ...rows].map(line).join('\n');
}

/** Joins blocks of Markdown, and leaves out the empty ones. */
export function page(blocks) {
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}
