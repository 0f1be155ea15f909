import type * as Api from '@capstan/api';
import { api } from '../api/client.js';
import { useList, type Listing } from '../api/hooks.js';

export type Source = Api.Source;

export const useSources = (enabled = true): Listing<Source> =>
  useList(['sources'], (page) => api.sources().page(page), { everyMs: 3000, enabled });

export function healthOf({ lastRun, conditions }: Source): { state: string; detail: string | undefined } {
  if (lastRun && !lastRun.finishedAt) return { state: lastRun.status, detail: lastRun.progress };
  const unmet = conditions.filter(({ status }) => !status);
  if (lastRun?.status === 'failed') return { state: 'failed', detail: lastRun.error };
  return {
    state: unmet.length === 0 ? 'ready' : unmet.some(({ type }) => type !== 'valid') ? 'failed' : 'warning',
    detail: unmet[0]?.message,
  };
}
