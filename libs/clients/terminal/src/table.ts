import { printable, truncate } from '@capstan/text';

const GAP = '  ';
const MIN_LAST_COLUMN = 30;

type Cell = string | number | undefined;

/** Aligned lines. Every cell is made printable; in a terminal, the last column is cut to fit unless `whole` is set. */
export function columns(rows: Cell[][], { indent = '', whole = false } = {}): string[] {
  const cells = rows.map((row) => row.map((cell) => printable(String(cell ?? '-'))));
  const widths: number[] = [];
  for (const row of cells) row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, cell.length)));
  const available = process.stdout.isTTY && !whole ? process.stdout.columns : Infinity;

  return cells.map((row) => {
    const lead =
      indent +
      row
        .slice(0, -1)
        .map((cell, column) => cell.padEnd(widths[column] ?? 0) + GAP)
        .join('');
    return (lead + truncate(row.at(-1) ?? '', Math.max(available - lead.length, MIN_LAST_COLUMN))).trimEnd();
  });
}

export function table<Row>(
  rows: readonly Row[],
  layout: Record<string, (row: Row) => Cell>,
  whenEmpty: string,
): string[] {
  if (rows.length === 0) return [whenEmpty];
  return columns([Object.keys(layout), ...rows.map((row) => Object.values(layout).map((cell) => cell(row)))]);
}

/** Labelled values, one on each line, without those that are absent. */
export function fields(values: Record<string, Cell>, indent = ''): string[] {
  return columns(
    Object.entries(values).filter(([, value]) => value !== undefined),
    { indent, whole: true },
  );
}
