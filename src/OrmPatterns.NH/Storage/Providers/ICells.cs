namespace OrmPatterns.NH.Storage.Providers;

/// <summary>How the database sent one value.</summary>
internal enum Cell
{
    Null,
    Integer,
    Real,
    Decimal,
    Text,

    /// <summary>Only the reader's <c>GetValue</c> can give it.</summary>
    Other,
}

/// <summary>The plain values of a reader's current row, without boxing. Each getter is for a value of its own kind only.</summary>
internal interface ICells
{
    Cell KindOf(int ordinal);

    long IntegerAt(int ordinal);

    double RealAt(int ordinal);

    decimal DecimalAt(int ordinal);

    string TextAt(int ordinal);
}
