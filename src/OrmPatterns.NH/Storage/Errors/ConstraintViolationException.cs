namespace OrmPatterns.NH;

/// <summary>A write broke a constraint. The message names the constraint and holds no data values.</summary>
public abstract class ConstraintViolationException : DatabaseException
{
    private protected ConstraintViolationException(string cause, string? subject, string remedy, Exception? inner)
        : base(subject is null ? $"{cause}. {remedy}" : $"{cause} ({subject}). {remedy}", inner)
    {
        Subject = subject;
    }

    /// <summary>The constraint, column or member as the database or NHibernate names it, or null where neither does.</summary>
    public string? Subject { get; }

    /// <summary>Where the constraint is, if the database says so.</summary>
    internal ViolatedConstraint? Constraint { get; init; }

    /// <summary>Finds the members that the constraint is on. That may need the catalog, so it is left until someone asks.</summary>
    internal Func<Task<string[]>> FindMembersAsync { get; set; } = () => Task.FromResult<string[]>([]);
}

/// <summary>A constraint's table, with its columns or else the name of its index.</summary>
internal sealed record ViolatedConstraint(string Table, string[] Columns, string? Index = null);

/// <summary>Another row already has this primary key or unique value.</summary>
public sealed class UniqueViolationException : ConstraintViolationException
{
    internal UniqueViolationException(string? subject, Exception? inner)
        : base(
            "Another row already has this key or unique value",
            subject,
            "Use another value, or update that row.",
            inner
        ) { }
}

/// <summary>A row refers to one that does not exist, or a deleted row is still referred to.</summary>
public sealed class ForeignKeyViolationException : ConstraintViolationException
{
    internal ForeignKeyViolationException(string? subject, Exception? inner)
        : base(
            "The write would leave a reference to a row that does not exist",
            subject,
            "Save the referenced row first, or delete the rows that refer to it.",
            inner
        ) { }
}

/// <summary>A required value is null.</summary>
public sealed class NotNullViolationException : ConstraintViolationException
{
    internal NotNullViolationException(string? subject, Exception? inner)
        : base(
            "A required value is null or not yet saved",
            subject,
            "Give it a value; save a referenced entity first.",
            inner
        ) { }
}

/// <summary>A row does not satisfy a check constraint.</summary>
public sealed class CheckViolationException : ConstraintViolationException
{
    internal CheckViolationException(string? subject, Exception? inner)
        : base("A row does not satisfy a check constraint", subject, "Correct the value.", inner) { }
}
