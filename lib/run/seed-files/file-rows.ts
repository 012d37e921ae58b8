import type { SeedFile } from '../../actions/action';
import type { TableName } from '../../schema/table';
import { MigrationError } from '../../support/errors';
import type { RowBatch, TargetColumn } from '../rows/row-source';

export interface Target {
  table: TableName;
  columns: TargetColumn[];
  timezone: string;
}

export function fileRows(
  _absolutePath: string,
  file: SeedFile,
  _target: Target,
): AsyncIterable<RowBatch> {
  throw new MigrationError(`Rows cannot be read from ${file.path} yet. Use seeds.`);
}
