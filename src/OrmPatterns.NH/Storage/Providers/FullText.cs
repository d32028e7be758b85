namespace OrmPatterns.NH.Storage.Providers;

/// <summary>
/// One database's full-text engine, over a table whose column <c>words</c> holds folded words with spaces between them.
/// The library folds and splits all text itself, so that every engine finds the same rows.
/// </summary>
internal abstract class FullText
{
    /// <summary>Stands for the words of a row that has more than <see cref="MaxBytes"/>. Every query matches it.</summary>
    public const string TooLong = "#";

    /// <summary>The most that the engine indexes of one row, if it has a limit.</summary>
    public virtual int? MaxBytes => null;

    /// <summary>The statements that create the index of this name.</summary>
    public abstract IEnumerable<string> CreateSql(string table, string index);

    /// <summary>The statements that drop the index, and leave its table.</summary>
    public abstract IEnumerable<string> DropSql(string index);

    /// <summary>The statements that make a new index hold the rows that its table has already.</summary>
    public virtual IEnumerable<string> FillSql(string table, string index) => [];

    /// <summary>The condition on a row <c>d_</c> of the table that it matches the query in a parameter.</summary>
    public abstract string MatchSql(string index, string parameter);

    /// <summary>A query for rows that have a word starting with each of these, which hold only letters and digits.</summary>
    public abstract string Query(IEnumerable<string> words);

    /// <summary>A table <c>q_</c> with each word of a parameter in its column <c>value</c>.</summary>
    public abstract string EachWordSql(string parameter);

    public abstract string ContainsSql(string text, string part);
}
