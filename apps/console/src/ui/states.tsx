import { CircleAlert } from 'lucide-react';
import type { ReactNode } from 'react';
import { Plain } from './text.js';

export const Loading = (): ReactNode => (
  <div className="loading" role="status" aria-label="Loading">
    <span />
    <span />
    <span />
  </div>
);

export const Empty = ({ children }: { children: ReactNode }): ReactNode => <p className="empty">{children}</p>;

export function Failure({ error, retry }: { error: Error; retry?: () => unknown }): ReactNode {
  return (
    <div className="notice bad" role="alert">
      <CircleAlert aria-hidden />
      <span>
        <Plain text={error.message} />
      </span>
      {retry && (
        <button type="button" onClick={() => void retry()}>
          Try again
        </button>
      )}
    </div>
  );
}

interface LoadedProps<Data> {
  query: { data: Data | undefined; error: Error | null; refetch: () => unknown };
  children: (data: Data) => ReactNode;
}

/** Renders a query's loading state, error or data. After a failed refresh, the old data stays below the error. */
export function Loaded<Data>({ query: { data, error, refetch }, children }: LoadedProps<Data>): ReactNode {
  return (
    <>
      {error && <Failure error={error} retry={refetch} />}
      {data === undefined ? !error && <Loading /> : children(data)}
    </>
  );
}
