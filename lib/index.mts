import type { Model } from 'sequelize';
import lazyMigrate from './index.js';

export import defineMigrations = lazyMigrate.defineMigrations;
export import field = lazyMigrate.field;
export import MigrationError = lazyMigrate.MigrationError;
export import modelFrom = lazyMigrate.modelFrom;

export type ColumnDefinition = lazyMigrate.ColumnDefinition;
export type ConstraintDefinition = lazyMigrate.ConstraintDefinition;
export type Declaration = lazyMigrate.Declaration;
export type DerivedModel<M extends Model = Model> = lazyMigrate.DerivedModel<M>;
export type Field = lazyMigrate.Field;
export type IndexDefinition = lazyMigrate.IndexDefinition;
export type Migrations = lazyMigrate.Migrations;
export type ModelFromOptions = lazyMigrate.ModelFromOptions;
export type RunContext = lazyMigrate.RunContext;
export type Stub = lazyMigrate.Stub;

export default lazyMigrate;
