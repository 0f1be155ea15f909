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
  // Send requests even when the browser reports being offline: the server may be on localhost.
  defaultOptions: { queries: { retry: false, networkMode: 'always' }, mutations: { networkMode: 'always' } },
  queryCache: new QueryCache({
    onError(error, { queryKey }) {
      if (error instanceof ApiError && error.status === 401 && queryKey[0] !== 'me')
        void queries.resetQueries({ queryKey: ['me'] });
    },
  }),
});

interface QueryOptions {
  everyMs?: number | false;
  enabled?: boolean;
}

export function useData<Data>(
  key: unknown[],
  load: () => Promise<Data>,
  { everyMs, enabled }: QueryOptions = {},
): UseQueryResult<Data> {
  return useQuery({ queryKey: key, queryFn: () => load(), refetchInterval: everyMs, enabled });
}

export interface Listing<Item> {
  data: Item[] | undefined;
  error: Error | null;
  refetch: () => unknown;
  /** Fetches the next page. Undefined on the last page, during a fetch and after an error. */
  more?: (() => unknown) | undefined;
  hasMore?: boolean;
}

export function useList<Item>(
  key: unknown[],
  load: (page: PageRequest) => Promise<Page<Item>>,
  { everyMs, enabled }: QueryOptions = {},
): Listing<Item> {
  const { data, error, refetch, hasNextPage, isFetching, fetchNextPage } = useInfiniteQuery({
    queryKey: [...key, 'pages'],
    queryFn: ({ pageParam }) => load({ cursor: pageParam, limit: pageParam === undefined ? 200 : 1000 }),
    initialPageParam: undefined as string | undefined,
    getNextPageParam: ({ nextCursor }) => nextCursor,
    // A refetch reloads every page, so stop refreshing once more than one page is loaded.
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

/** A mutation that invalidates every query when it succeeds. */
export function useChange<Input = void, Result = unknown>(
  change: (input: Input) => Promise<Result>,
): UseMutationResult<Result, Error, Input> {
  return useMutation({ mutationFn: change, onSuccess: () => void queries.invalidateQueries() });
}
