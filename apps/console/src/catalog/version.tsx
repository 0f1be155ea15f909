import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api, type Got, type ItemOf } from '../api/client.js';
import { useData } from '../api/hooks.js';
import { STAFF, useCan } from '../shell/identity.js';
import { Badge } from '../ui/text.js';

export type Version = Got<'/v1/capabilities/{ref}'>;
export type Report = Got<'/v1/scans/{id}'>;
export type Finding = Report['findings'][number];

export const pinned = ({ ref, version }: { ref: string; version: string }): string => `${ref}@${version}`;

export const nameIn = (ref: string): string => ref.replace(/^.*\/|@.*/g, '');

export const useVersion = (ref: string): UseQueryResult<Version> =>
  useData(['capability', ref], () => api.GET('/v1/capabilities/{ref}', { params: { path: { ref } } }), {
    everyMs: 3000,
  });

export function useReport({ scan }: Version): UseQueryResult<Report> {
  const enabled = useCan()(...STAFF) && scan !== undefined;
  return useData(['scan', scan?.id], () => api.GET('/v1/scans/{id}', { params: { path: { id: scan?.id ?? '' } } }), {
    enabled,
  });
}

export function State({
  of: { admission, status },
}: {
  of: Pick<ItemOf<'/v1/capabilities'>, 'admission' | 'status'>;
}): ReactNode {
  return (
    <>
      {status !== 'deleted' && <Badge value={admission} />} {status !== 'active' && <Badge value={status} />}
    </>
  );
}
