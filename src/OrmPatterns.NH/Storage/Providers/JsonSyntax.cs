namespace OrmPatterns.NH.Storage.Providers;

/// <summary>
/// The SQL that reads JSON documents. Each method takes and gives the text of an expression. An item is an element of a list or an
/// entry of a dictionary; a database may give a plain item as an SQL value rather than as JSON.
/// </summary>
internal abstract class JsonSyntax
{
    public abstract string ColumnType { get; }

    /// <summary>Stored documents, or values that came through a derived table, as JSON.</summary>
    public abstract string Document(string stored);

    /// <summary>The JSON of a member. Null where the database has no path for such a name.</summary>
    /// <param name="owner">The object.</param>
    /// <param name="name">A name from the application's types.</param>
    /// <param name="fallback">The JSON that stands in where the object lacks the member.</param>
    public abstract string? Member(string owner, string name, string? fallback);

    /// <summary>The item of a key that is an SQL value.</summary>
    public abstract string Entry(string owner, string key);

    /// <summary>The same as JSON, also where it is plain.</summary>
    public virtual string EntryAsJson(string owner, string key) => Entry(owner, key);

    /// <summary>Makes JSON of the columns <c>value</c> and <c>type</c> of <see cref="Items"/>. Null if the value is JSON as it is.</summary>
    public virtual string? ItemAsJson(string value, string type) => null;

    /// <summary>A plain JSON value as an SQL value, which a cast gives its type.</summary>
    public abstract string Scalar(string json);

    public abstract string ScalarOfItem(string item);

    /// <summary>The text of a time, with no more digits than the database keeps.</summary>
    public virtual string Time(string text) => text;

    /// <summary>A table with the columns <c>key</c> and <c>value</c>. The key of a list orders it.</summary>
    public abstract string Items(string json, string alias, bool isDictionary);

    /// <summary>SQL's null in place of JSON's.</summary>
    public static string WithoutNull(string json) => $"nullif({json}, 'null')";

    /// <summary>The cast of a number or a boolean. Null for any other type.</summary>
    public static string? Cast(string scalar, Type type)
    {
        var name = Type.GetTypeCode(type) switch
        {
            TypeCode.Boolean => "boolean",
            >= TypeCode.SByte and <= TypeCode.Int32 => "integer",
            TypeCode.UInt32 or TypeCode.Int64 => "bigint",
            TypeCode.UInt64 or TypeCode.Decimal => "numeric",
            TypeCode.Single or TypeCode.Double => "double precision",
            _ => null,
        };
        return name is null ? null : $"cast({scalar} as {name})";
    }

    protected static string Literal(string text) => $"'{text.Replace("'", "''", StringComparison.Ordinal)}'";
}
