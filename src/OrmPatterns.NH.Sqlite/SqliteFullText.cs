using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sqlite;

/// <summary>An FTS5 table that triggers keep in step. The column <c>doc</c> holds its row id, as VACUUM may renumber the table's own.</summary>
internal sealed class SqliteFullText : FullText
{
    public override IEnumerable<string> CreateSql(string table, string index) =>
        [
            // This tokenizer splits at spaces, and takes all that is not ASCII as it is.
            $"create virtual table {index} using fts5(words, tokenize = 'ascii', detail = none)",
            $"create index {index}_doc on {table} (doc)",
            $"create trigger {index}_insert after insert on {table} begin insert into {index} (words) values (new.words); update {table} set doc = last_insert_rowid() where rowid = new.rowid; end",
            $"create trigger {index}_update after update of words on {table} when new.words <> old.words begin update {index} set words = new.words where rowid = new.doc; end",
            $"create trigger {index}_delete after delete on {table} begin delete from {index} where rowid = old.doc; end",
        ];

    public override IEnumerable<string> DropSql(string index) =>
        [
            $"drop trigger if exists {index}_insert",
            $"drop trigger if exists {index}_update",
            $"drop trigger if exists {index}_delete",
            $"drop index if exists {index}_doc",
            $"drop table if exists {index}",
        ];

    public override IEnumerable<string> FillSql(string table, string index) =>
        [$"insert into {index} (rowid, words) select doc, words from {table}"];

    public override string MatchSql(string index, string parameter) =>
        $"d_.doc in (select rowid from {index} where {index} match {parameter})";

    public override string Query(IEnumerable<string> words) => string.Join(' ', words.Select(word => $"\"{word}\"*"));

    public override string EachWordSql(string parameter) =>
        $"json_each('[\"' || replace({parameter}, ' ', '\",\"') || '\"]') q_";

    public override string ContainsSql(string text, string part) => $"instr({text}, {part}) > 0";
}
