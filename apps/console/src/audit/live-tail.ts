import type * as Api from '@capstan/api';
import { EventSource } from 'eventsource';
import { useEffect, useState } from 'react';
import { sessionHeaders } from '../api/client.js';

export type Entry = Api.AuditEntry;

const MAX_ENTRIES = 10_000;
const DRAW_EVERY_MS = 250;

/** Streams new audit entries that match a query string, newest first. An undefined query turns it off. */
export function useLiveTail(query: string | undefined): { entries: Entry[]; isBroken: boolean } {
  const [entries, setEntries] = useState<Entry[]>([]);
  const [isBroken, setBroken] = useState(false);
  useEffect(() => {
    if (query === undefined) return undefined;
    const arrived: Entry[] = [];
    // The browser's own EventSource cannot send the session's header.
    const source = new EventSource(`/v1/audit/tail?${query}`, {
      fetch: (url, init) => fetch(url, { ...init, headers: { ...init.headers, ...sessionHeaders() } }),
    });
    source.onmessage = ({ data }) => arrived.push(JSON.parse(data as string) as Entry);
    source.onerror = () => setBroken(source.readyState === source.CLOSED);
    const timer = setInterval(() => {
      const fresh = arrived.splice(0).reverse();
      if (fresh.length > 0) setEntries((earlier) => [...fresh, ...earlier].slice(0, MAX_ENTRIES));
    }, DRAW_EVERY_MS);
    return () => {
      source.close();
      clearInterval(timer);
      setEntries([]);
      setBroken(false);
    };
  }, [query]);
  return { entries, isBroken };
}
