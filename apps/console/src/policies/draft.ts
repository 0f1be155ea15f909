import type * as Api from '@capstan/api';
import type { PolicyDraft } from '@capstan/client';
import { keepPreviousData, useQuery } from '@tanstack/react-query';
import { useEffect, useState } from 'react';
import { api } from '../api/client.js';

export type Check = Api.DraftCheck;
export type Policy = Check['policies'][number];

/** A policy set being edited. All of its views share this one Cedar text. */
export interface Draft {
  name: string;
  set: PolicyDraft;
  isChanged: boolean;
  isLocked: boolean;
  setText: (text: string) => void;
  /** The server's validation of the text. While `isCurrent` is false, it is for an earlier text. */
  check: { data: Check | undefined; error: Error | null; refetch: () => unknown; isCurrent: boolean };
}

const DEBOUNCE_MS = 250;

/** Text state that is saved in `sessionStorage`, so that it survives a reload. */
export function useSessionText(key: string): [string | undefined, (text: string | undefined) => void] {
  const [saved, setSaved] = useState(sessionStorage.getItem(key) ?? undefined);
  function save(text: string | undefined): void {
    setSaved(text);
    if (text === undefined) sessionStorage.removeItem(key);
    else if (text.length < 1 << 20) sessionStorage.setItem(key, text);
  }
  return [saved, save];
}

export function useDraft(workspace: string, name: string, inForce: PolicyDraft, isLocked: boolean): Draft {
  const [saved, save] = useSessionText(`capstan.draft.${workspace}.${name}`);
  const text = (isLocked ? undefined : saved) ?? inForce.text;
  const [debounced, setDebounced] = useState(text);
  useEffect(() => {
    const timer = setTimeout(setDebounced, DEBOUNCE_MS, text);
    return () => clearTimeout(timer);
  }, [text]);
  const { data, error, refetch, isPlaceholderData } = useQuery({
    queryKey: ['check', name, debounced],
    queryFn: () => api.checkPolicies(name, { ...inForce, text: debounced }),
    placeholderData: keepPreviousData,
    gcTime: 5000,
  });
  return {
    name,
    set: { ...inForce, text },
    isChanged: text !== inForce.text,
    isLocked,
    setText: (next) => save(next === inForce.text ? undefined : next),
    check: { data, error, refetch, isCurrent: data !== undefined && debounced === text && !isPlaceholderData },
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
