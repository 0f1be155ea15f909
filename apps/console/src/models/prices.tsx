import type { ModelPrice } from '@capstan/api';
import type { ReactNode } from 'react';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { useCan } from '../shell/identity.js';
import { Action, Field, type Values } from '../ui/form.js';
import { List, type Column } from '../ui/table.js';

const KINDS = [
  { kind: 'input', label: 'Input', isRequired: true },
  { kind: 'output', label: 'Output', isRequired: true },
  { kind: 'cacheRead', label: 'Cache read', isRequired: false },
  { kind: 'cacheWrite', label: 'Cache write', isRequired: false },
] as const;

/** The price list is one member of the guards, which are replaced whole. So the others are read afresh and sent back. */
async function changePrices(change: (prices: ModelPrice[]) => ModelPrice[]): Promise<void> {
  const guards = await api.guards();
  await api.setGuards({ ...guards, prices: change(guards.prices ?? []) });
}

function priceIn(value: Values): ModelPrice {
  const given = (name: string): number | undefined => (value(name) === '' ? undefined : Number(value(name)));
  return {
    model: value('model'),
    input: Number(value('input')),
    output: Number(value('output')),
    cacheRead: given('cacheRead'),
    cacheWrite: given('cacheWrite'),
  };
}

function PriceFields({ price }: { price?: ModelPrice }): ReactNode {
  return (
    <>
      <Field label="Model" hint="* matches any text. The most specific match counts.">
        <input name="model" required defaultValue={price?.model} />
      </Field>
      {[KINDS.slice(0, 2), KINDS.slice(2)].map((pair, at) => (
        <div key={at} className="columns">
          {pair.map(({ kind, label, isRequired }) => (
            <Field key={kind} label={isRequired ? label : `${label} (optional)`}>
              <input name={kind} type="number" min={0} step="any" required={isRequired} defaultValue={price?.[kind]} />
            </Field>
          ))}
        </div>
      ))}
    </>
  );
}

function PriceActions({ price }: { price: ModelPrice }): ReactNode {
  const { model } = price;
  const replace = (value: Values): Promise<void> =>
    changePrices((prices) => prices.map((each) => (each.model === model ? priceIn(value) : each)));
  const remove = (): Promise<void> => changePrices((prices) => prices.filter((each) => each.model !== model));
  return (
    <div className="row tight">
      <Action label="Edit" title={`Edit the price of ${model}`} tone="small" run={replace}>
        <PriceFields price={price} />
      </Action>
      <Action label="Remove" title={`Remove the price of ${model}`} tone="small" run={remove}>
        <p>Where a cost budget applies, a model with no price cannot be called.</p>
      </Action>
    </div>
  );
}

export function Prices(): ReactNode {
  const isAdmin = useCan()('admin');
  return (
    <>
      <div className="row">
        {isAdmin && (
          <Action
            label="Add price"
            tone="primary"
            run={(value) => changePrices((prices) => [...prices, priceIn(value)])}
          >
            <PriceFields />
          </Action>
        )}
        <p className="muted">Each price is for a million tokens, in the currency of your budgets.</p>
      </div>
      <List
        label="Prices"
        of={useList(['prices'], async () => ({ items: (await api.guards()).prices ?? [] }))}
        empty="No model has a price yet. Cost budgets and trace checks need one for each model."
        columns={[
          ['Model', ({ model }) => model],
          ...KINDS.map(({ kind, label }): Column<ModelPrice> => [
            label,
            (price) => String(price[kind] ?? 'as input'),
            130,
          ]),
          isAdmin && ['', (price) => <PriceActions price={price} />, 150],
        ]}
      />
    </>
  );
}
