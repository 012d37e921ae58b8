import fs from 'node:fs';
import path from 'node:path';
import { didYouMean, messageOf, MigrationError } from '../../support';
import type { TargetColumn } from '../row-source';
import { ColumnNames } from './column-names';
import { delimitedRecords } from './delimited-records';
import { jsonLinesRecords, jsonRecords } from './json-records';
import type { Input, RecordSource } from './records';

const FORMATS: Record<string, ((input: Input, names: ColumnNames) => RecordSource) | undefined> = {
  '.csv': (input, names) => delimitedRecords(input, names, ','),
  '.tsv': (input, names) => delimitedRecords(input, names, '\t'),
  '.json': jsonRecords,
  '.jsonl': jsonLinesRecords,
  '.ndjson': jsonLinesRecords,
};
const WORKBOOKS = ['.xlsx', '.xlsm', '.xlsb', '.xls', '.ods', '.numbers'];

function checkReadable({ absolutePath, path: shown }: Input): void {
  if (!fs.existsSync(absolutePath)) {
    const folder = path.dirname(absolutePath);
    const isFolder = fs.existsSync(folder) && fs.statSync(folder).isDirectory();
    const suggestion = didYouMean(path.basename(shown), isFolder ? fs.readdirSync(folder) : []);
    throw new MigrationError(
      `The file ${shown} does not exist.${suggestion} insertData.file is relative to the model file.`,
    );
  }
  if (!fs.statSync(absolutePath).isFile())
    throw new MigrationError(`${shown} is not a file. Give insertData.file the path of one.`);
  try {
    fs.accessSync(absolutePath, fs.constants.R_OK);
  } catch (error) {
    throw new MigrationError(
      `${shown} cannot be read: ${messageOf(error)}. Check who may read it.`,
    );
  }
}

/** Opens a file in the format that its extension names. */
export function openRecords(input: Input, columns: TargetColumn[]): RecordSource {
  const extension = path.extname(input.absolutePath).toLowerCase();
  const open = FORMATS[extension];
  if (!open) {
    throw new MigrationError(
      WORKBOOKS.includes(extension)
        ? `${input.path} is a workbook, which cannot be read. Save the sheet as CSV UTF-8.`
        : `The format of ${input.path} is not known. End its name in one of ${Object.keys(FORMATS).join(', ')}.`,
    );
  }
  checkReadable(input);
  const source = open(input, new ColumnNames(input, columns));
  if (input.delimiter !== undefined && source.delimiter === undefined)
    throw new MigrationError(`${input.path} is JSON, which has no delimiter. Remove that option.`);
  return source;
}
