import { printable } from '../log/printable.js';

export function print(text: string): void {
  process.stdout.write(`${forTerminal(text, process.stdout)}\n`);
}

/** With no line end, for text that is still coming. */
export function printPart(text: string): void {
  process.stdout.write(forTerminal(text, process.stdout));
}

export function warn(text: string): void {
  process.stderr.write(`${forTerminal(text, process.stderr)}\n`);
}

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value, null, 2)}\n`);
}

/** Aligns the columns, numbers to the right. On a terminal the last column is cut to fit. */
export function printTable(heads: readonly string[], rows: readonly (readonly (string | number)[])[]): void {
  const cells = [heads, ...rows].map((row) => row.map((cell) => printable(String(cell))));
  const widths = heads.map((_, column) => cells.reduce((width, row) => Math.max(width, row[column]?.length ?? 0), 0));
  const room = process.stdout.isTTY && process.stdout.columns > 0 ? process.stdout.columns : Infinity;
  for (const row of cells) {
    const padded = row.map((cell, column) =>
      cell[typeof rows[0]?.[column] === 'number' ? 'padStart' : 'padEnd'](widths[column] ?? 0),
    );
    const line = padded.join('  ').trimEnd();
    print(line.length > room ? `${line.slice(0, room - 1)}…` : line);
  }
}

/** Text that goes to a file or a pipe stays exact. */
function forTerminal(text: string, stream: NodeJS.WriteStream): string {
  return stream.isTTY ? text.split(/\r?\n/).map(printable).join('\n') : text;
}
