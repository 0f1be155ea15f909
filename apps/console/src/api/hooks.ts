import type { Page } from '@capstan/api';
import type { PageRequest } from '@capstan/client';
import {
  QueryCache,
  QueryClient,
  useInfiniteQuery,
  useMutation,
  useQuery,
  type UseMutationResult,
  type UseQueryResult,
} from '@tanstack/react-query';
import { useMemo } from 'react';
import { ApiError } from './client.js';

export const queries: QueryClient = new QueryClient({
  // The server may be on this machine, so the browser's idea of being offline says nothing.
  defaultOptions: { queries: { retry: false, networkMode: 'always' }, mutations: { networkMode: 'always' } },
  queryCache: new QueryCache({
    onError(error, { queryKey }) {
      if (error instanceof ApiError && error.status === 401 && queryKey[0] !== 'me')
        void queries.resetQueries({ queryKey: ['me'] });
    },
  }),
});

interface Freshness {
  everyMs?: number | false;
  enabled?: boolean;
}

export function useData<Data>(
  key: unknown[],
  load: () => Promise<Data>,
  { everyMs, enabled }: Freshness = {},
): UseQueryResult<Data> {
  return useQuery({ queryKey: key, queryFn: () => load(), refetchInterval: everyMs, enabled });
}

export interface Listing<Item> {
  data: Item[] | undefined;
  error: Error | null;
  refetch: () => unknown;
  /** Set while there is more, and it is not already on its way. */
  more?: (() => unknown) | undefined;
  hasMore?: boolean;
}

export function useList<Item>(
  key: unknown[],
  load: (page: PageRequest) => Promise<Page<Item>>,
  { everyMs, enabled }: Freshness = {},
): Listing<Item> {
  const { data, error, refetch, hasNextPage, isFetching, fetchNextPage } = useInfiniteQuery({
    queryKey: [...key, 'pages'],
    queryFn: ({ pageParam }) => load({ cursor: pageParam, limit: pageParam === undefined ? 200 : 1000 }),
    initialPageParam: undefined as string | undefined,
    getNextPageParam: ({ nextCursor }) => nextCursor,
    // A refresh fetches every page again, so a list that has been scrolled far holds still.
    refetchInterval: ({ state }) => ((state.data?.pages.length ?? 0) > 1 ? false : everyMs),
    refetchOnWindowFocus: ({ state }) => (state.data?.pages.length ?? 0) <= 1,
    enabled,
  });
  const items = useMemo(() => data?.pages.flatMap((page) => page.items), [data]);
  return {
    data: items,
    error,
    refetch,
    hasMore: hasNextPage,
    more: hasNextPage && !isFetching && !error ? fetchNextPage : undefined,
  };
}

/** A change on the server. Whatever is on the screen is then read again. */
export function useChange<Input = void, Result = unknown>(
  change: (input: Input) => Promise<Result>,
): UseMutationResult<Result, Error, Input> {
  return useMutation({ mutationFn: change, onSuccess: () => void queries.invalidateQueries() });
}
