using System.Data;
using OrmPatterns.NH.Values;

namespace OrmPatterns.NH.Databases;

/// <summary>How one database stores values.</summary>
internal abstract class ValueRules
{
    /// <summary>The form that <see cref="Normalize"/> converts to.</summary>
    public abstract StoredForm BaseForm(ValueKind kind);

    /// <summary>The form of a value whose column is not known.</summary>
    public abstract StoredForm DefaultForm(ValueKind kind, DbType type, object? value);

    /// <summary>The form that follows from the column's type, or null if only its values can tell.</summary>
    public abstract StoredForm? FormByType(MappedColumn column, CatalogColumn stored);

    /// <summary>The form to begin with in a column whose values would have to tell, and which has none.</summary>
    public abstract StoredForm FormWhenEmpty(MappedColumn column, CatalogColumn stored);

    /// <summary>SQL that gives the expression's value in the base form.</summary>
    public abstract string Normalize(string expression, ValueKind kind, StoredForm form);

    /// <summary>A value of no particular kind as the driver takes it.</summary>
    public abstract object Encode(object value, string? member);

    /// <summary>Whether a column of this type can hold the mapped values.</summary>
    public abstract bool CanHold(MappedColumn column, CatalogColumn stored);
}
