import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { Table } from '../../dist/table/table.js';
import { fails } from '../support/assertions.js';

const test = suite('Table');
const table = new Table(
  [
    { kind: 'label', name: 'sample', values: ['a', 'b', 'c'] },
    { kind: 'category', name: 'Solvent', levels: ['water', 'oil'], codes: Uint8Array.of(0, 1, 1) },
    { kind: 'boolean', name: '__proto__', values: Uint8Array.of(1, 0, 1) },
    { kind: 'number', name: 'yield', values: Float64Array.of(4, NaN, NaN), marks: new Map([[2, 'failed']]) },
  ],
  3,
  ['a note'],
);

test('finds a column by its exact name first, then ignoring case and spaces', async () => {
  assert.is(table.column(' solvent ').name, 'Solvent');
  await fails(() => table.column('yeild'), 'UNKNOWN_COLUMN', /Did you mean "yield"/);
  await fails(() => table.drop('pressure'), 'UNKNOWN_COLUMN', /"sample", "Solvent"/);
  const twins = new Table(
    ['T', 't'].map((name) => ({ kind: 'label', name, values: [] })),
    0,
  );
  assert.is(twins.column('t').name, 't');
  await fails(() => twins.column('t '), 'UNKNOWN_COLUMN', /any of "T", "t"/);
});

test('gives numbers, and refuses text', async () => {
  assert.equal([...table.numbers('yield')], [4, NaN, NaN]);
  assert.equal([...table.numbers('__proto__')], [1, 0, 1]);
  await fails(() => table.numbers('solvent'), 'INVALID_TABLE', /"Solvent".*"water"/);
});

test('drops names given singly or in an array', () => {
  assert.equal(table.drop('YIELD', 'sample').names, ['Solvent', '__proto__']);
  assert.equal(table.drop(['yield', 'sample']).names, ['Solvent', '__proto__']);
  assert.equal(table.drop('yield').notes, ['a note']);
});

test('a row holds every name as its own property, and marks as text', async () => {
  assert.is(JSON.stringify(table.row(2)), '{"sample":"c","Solvent":"oil","__proto__":true,"yield":"failed"}');
  for (const id of [3, -1, 0.5, '1']) await fails(() => table.row(id), 'INVALID_ID');
});

test('takes rows with their marks, and levels in their new order', async () => {
  const taken = table.take([2, 0, 2]);
  for (const [i, id] of [2, 0, 2].entries()) {
    assert.equal(Object.entries(taken.row(i)), Object.entries(table.row(id)));
  }
  assert.equal(taken.column('Solvent').levels, ['oil', 'water']);
  await fails(() => table.take([0, 3]), 'INVALID_ID');
});

test.run();
