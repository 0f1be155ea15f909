import type * as Api from '@capstan/api';
import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api } from '../api/client.js';
import { useData } from '../api/hooks.js';
import { STAFF, useCan } from '../shell/identity.js';
import { Badge } from '../ui/text.js';

export type Version = Api.CapabilityDetail;
export type Report = Api.ScanReport;
export type Finding = Report['findings'][number];

export const pinned = ({ ref, version }: { ref: string; version: string }): string => `${ref}@${version}`;

export const nameIn = (ref: string): string => ref.replace(/^.*\/|@.*/g, '');

export const useVersion = (ref: string): UseQueryResult<Version> =>
  useData(['capability', ref], () => api.capability(ref), {
    everyMs: 3000,
  });

export function useReport({ scan }: Version): UseQueryResult<Report> {
  const enabled = useCan()(...STAFF) && scan !== undefined;
  return useData(['scan', scan?.id], () => api.scanReport(scan?.id ?? ''), {
    enabled,
  });
}

export function State({
  of: { admission, status },
}: {
  of: Pick<Api.CapabilityItem, 'admission' | 'status'>;
}): ReactNode {
  return (
    <>
      {status !== 'deleted' && <Badge value={admission} />} {status !== 'active' && <Badge value={status} />}
    </>
  );
}
