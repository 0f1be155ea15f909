import { useVirtualizer } from '@tanstack/react-virtual';
import { useEffect, useRef, type ReactNode } from 'react';
import type { Listing } from '../api/hooks.js';
import { Empty, Loaded } from './states.js';
import { Plain } from './text.js';

const ROW_PIXELS = 36;

/** Columns without a width share the remaining space. */
export type Column<Row> = [title: string, cell: (row: Row) => ReactNode, width?: number];

interface TableProps<Row> {
  label: string;
  columns: (Column<Row> | false)[];
  empty: ReactNode;
}

/** A virtualised table: renders only the visible rows, and loads the next page near the end. */
export function Table<Row>({
  label,
  columns: given,
  empty,
  rows,
  more,
  hasMore,
}: TableProps<Row> & { rows: Row[] } & Pick<Listing<Row>, 'more' | 'hasMore'>): ReactNode {
  const columns = given.filter((column) => column !== false);
  const scroller = useRef<HTMLDivElement>(null);
  const virtualizer = useVirtualizer({
    count: rows.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => ROW_PIXELS,
    overscan: 20,
  });
  const shown = virtualizer.getVirtualItems();
  const isNearEnd = (shown.at(-1)?.index ?? 0) > rows.length - 100;
  useEffect(() => {
    if (isNearEnd) more?.();
  }, [isNearEnd, more]);
  if (rows.length === 0) return <Empty>{empty}</Empty>;

  const spacer = (height: number): ReactNode =>
    height > 0 && (
      <tr aria-hidden>
        <td colSpan={columns.length} className="spacer" style={{ height }} />
      </tr>
    );
  return (
    <div className="table" ref={scroller} role="region" aria-label={label} tabIndex={0}>
      <table aria-rowcount={hasMore ? -1 : rows.length + 1}>
        <thead>
          <tr aria-rowindex={1}>
            {columns.map(([title, , width]) => (
              <th key={title} style={{ width }}>
                {title || <span className="unseen">Actions</span>}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {spacer(shown[0]?.start ?? 0)}
          {shown.map(({ index }) => (
            <tr key={index} aria-rowindex={index + 2}>
              {columns.map(([title, cell]) => {
                const content = cell(rows[index] as Row);
                return typeof content === 'string' ? (
                  <td key={title} title={content.slice(0, 500)}>
                    <Plain text={content.slice(0, 500)} />
                  </td>
                ) : (
                  <td key={title}>{content}</td>
                );
              })}
            </tr>
          ))}
          {spacer(virtualizer.getTotalSize() - (shown.at(-1)?.end ?? 0))}
        </tbody>
      </table>
    </div>
  );
}

export function List<Row>({ of, ...table }: TableProps<Row> & { of: Listing<Row> }): ReactNode {
  return <Loaded query={of}>{(rows) => <Table {...table} rows={rows} more={of.more} hasMore={of.hasMore} />}</Loaded>;
}
