/** Works on up to `window` items at once, and yields each result as soon as it and those before it are there. */
export async function* inOrder<Item, Result>(
  items: AsyncIterable<Item>,
  window: number,
  work: (item: Item) => Promise<Result>,
): AsyncGenerator<Result> {
  const iterator = items[Symbol.asyncIterator]();
  const running: Promise<Result>[] = [];
  // Each promise is awaited in its turn. Until then, or if an earlier one fails, its failure must not count as unhandled.
  const handled = <T>(promise: Promise<T>): Promise<T> => {
    promise.catch(() => undefined);
    return promise;
  };

  for (let next: Promise<IteratorResult<Item>> | undefined = handled(iterator.next()); next ?? running[0];) {
    const oldest = running[0]?.then((result) => ({ result }));
    const waits = [...(oldest ? [handled(oldest)] : []), ...(next && running.length < window ? [next] : [])];
    const first: { result: Result } | IteratorResult<Item> = await Promise.race(waits);
    if ('result' in first) {
      void running.shift();
      yield first.result;
    } else if (first.done) next = undefined;
    else {
      running.push(handled(work(first.value)));
      next = handled(iterator.next());
    }
  }
}
