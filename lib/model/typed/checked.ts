import type { Migrations } from '../declaration-types';
import type { FaultInAlteration } from './alterations';
import type { FaultIn } from './read-column';

type ColumnKey = 'createTable' | 'addColumn' | 'changeColumn' | 'removeColumn' | 'dropTable';

type ColumnFaults<Column> = Column extends string
  ? FaultIn<Column>
  : Column extends { after: unknown }
    ? FaultIn<Column[keyof Column]>
    : never;

type MapFaults<Map> = Map extends string | boolean | readonly unknown[]
  ? never
  : ColumnFaults<Map[keyof Map]>;

type Faults<Value> = Value extends readonly (infer Each)[]
  ? DeclarationFaults<Each>
  : DeclarationFaults<Value>;

type DeclarationFaults<D> = D extends { alterColumn: infer Map }
  ? FaultInAlteration<Map[keyof Map]> | MapFaults<D[ColumnKey & keyof D]>
  : MapFaults<D[ColumnKey & keyof D]>;

type FlaggedAlterations<Map> = {
  [Name in keyof Map]: [FaultInAlteration<Map[Name]>] extends [never]
    ? unknown
    : FaultInAlteration<Map[Name]>;
};

type FlaggedColumn<Column> = [ColumnFaults<Column>] extends [never]
  ? unknown
  : Column extends string
    ? ColumnFaults<Column>
    : { [Side in keyof Column]: FlaggedColumn<Column[Side]> };

type FlaggedMap<Map> = [MapFaults<Map>] extends [never]
  ? unknown
  : { [Name in keyof Map]: FlaggedColumn<Map[Name]> };

type FlaggedDeclaration<D> = {
  [Key in keyof D]: Key extends ColumnKey
    ? FlaggedMap<D[Key]>
    : Key extends 'alterColumn'
      ? FlaggedAlterations<D[Key]>
      : unknown;
};

type Flagged<Value> = [Faults<Value>] extends [never]
  ? Migrations[string]
  : Value extends readonly unknown[]
    ? { [Index in keyof Value]: FlaggedDeclaration<Value[Index]> }
    : FlaggedDeclaration<Value>;

type Entries<Outline> = { [Name in keyof Outline]: Outline[Name] };

/**
 * The parameter of `defineMigrations`. In place of a faulty column string stands a sentence, so the
 * compiler prints that on the column's line.
 *
 * Only an empty map takes the first two branches, from which both types are inferred. Inferred entry by
 * entry, `Outline` is concrete even where `Map` is a type parameter, which nothing could be checked against.
 */
export type Checked<Map, Outline> = [keyof Outline] extends [symbol]
  ? Map
  : [keyof Outline] extends [never]
    ? Entries<Outline>
    : string extends keyof Outline
      ? Migrations
      : [Faults<Map[keyof Map]>] extends [never]
        ? Migrations
        : { [Name in keyof Map as Name]: Flagged<Map[Name]> };
