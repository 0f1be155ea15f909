import type * as Api from '@capstan/api';
import type { PolicyDraft } from '@capstan/client';
import { keepPreviousData, useQuery } from '@tanstack/react-query';
import { useEffect, useState } from 'react';
import { api } from '../api/client.js';

export type Check = Api.DraftCheck;
export type Policy = Check['policies'][number];

/** The one Cedar text behind every view of a set. */
export interface Draft {
  name: string;
  set: PolicyDraft;
  isChanged: boolean;
  isLocked: boolean;
  setText: (text: string) => void;
  /** What the server made of the text, or of an earlier one unless `isCurrent`. */
  check: { data: Check | undefined; error: Error | null; refetch: () => unknown; isCurrent: boolean };
}

const TYPING_MS = 250;

/** It outlasts a reload of the tab. */
export function useKept(key: string): [string | undefined, (text: string | undefined) => void] {
  const [kept, setKept] = useState(sessionStorage.getItem(key) ?? undefined);
  function keep(text: string | undefined): void {
    setKept(text);
    if (text === undefined) sessionStorage.removeItem(key);
    else if (text.length < 1 << 20) sessionStorage.setItem(key, text);
  }
  return [kept, keep];
}

export function useDraft(workspace: string, name: string, inForce: PolicyDraft, isLocked: boolean): Draft {
  const [kept, keep] = useKept(`capstan.draft.${workspace}.${name}`);
  const text = (isLocked ? undefined : kept) ?? inForce.text;
  const [settled, settle] = useState(text);
  useEffect(() => {
    const timer = setTimeout(settle, TYPING_MS, text);
    return () => clearTimeout(timer);
  }, [text]);
  const { data, error, refetch, isPlaceholderData } = useQuery({
    queryKey: ['check', name, settled],
    queryFn: () => api.checkPolicies(name, { ...inForce, text: settled }),
    placeholderData: keepPreviousData,
    gcTime: 5000,
  });
  return {
    name,
    set: { ...inForce, text },
    isChanged: text !== inForce.text,
    isLocked,
    setText: (next) => keep(next === inForce.text ? undefined : next),
    check: { data, error, refetch, isCurrent: data !== undefined && settled === text && !isPlaceholderData },
  };
}

export const errorsIn = (check: Check | undefined): Check['problems'] =>
  check?.problems.filter(({ severity }) => severity === 'error') ?? [];

export function warningsAbout({ offset, text }: Policy, { set, check }: Draft): string[] {
  const [first = 0, last = 0] = [offset, offset + text.length].map((end) => set.text.slice(0, end).split('\n').length);
  const problems = check.isCurrent ? (check.data?.problems ?? []) : [];
  return problems
    .filter((problem) => !problem.in && problem.line >= first && problem.line <= last)
    .map(({ message }) => message);
}

/** Replaces, removes or adds one policy, and leaves every other character as it is. */
export function withPolicy(text: string, old: Policy | undefined, replacement: string): string {
  if (!old) return `${text.trimEnd()}\n\n${replacement}\n`.trimStart();
  const rest = text.slice(old.offset + old.text.length);
  return text.slice(0, old.offset) + (replacement === '' ? rest.trimStart() : replacement + rest);
}
