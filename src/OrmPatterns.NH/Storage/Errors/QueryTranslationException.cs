namespace OrmPatterns.NH;

/// <summary>A part of a LINQ query has no translation to SQL. The message quotes it, and says what to write instead. Nothing was sent.</summary>
public sealed class QueryTranslationException : NotSupportedException
{
    internal QueryTranslationException(string message, Exception? inner = null)
        : base(message, inner) { }
}
