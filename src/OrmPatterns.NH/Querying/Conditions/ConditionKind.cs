using System.ComponentModel;

namespace OrmPatterns.NH.Generated;

/// <summary>What a condition asks of a member. It is public for generated code only.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public enum ConditionKind
{
    /// <summary>Equals the argument; a null argument matches null.</summary>
    Equal,

    /// <summary>Is less than the argument.</summary>
    LessThan,

    /// <summary>Is at most the argument.</summary>
    LessThanEqual,

    /// <summary>Is greater than the argument.</summary>
    GreaterThan,

    /// <summary>Is at least the argument.</summary>
    GreaterThanEqual,

    /// <summary>Lies between two arguments, both included.</summary>
    Between,

    /// <summary>Is null.</summary>
    Null,

    /// <summary>Matches a pattern with <c>%</c> and <c>_</c>.</summary>
    Like,

    /// <summary>Starts with the text.</summary>
    StartingWith,

    /// <summary>Ends with the text.</summary>
    EndingWith,

    /// <summary>Contains the text, or as a collection, the element.</summary>
    Containing,

    /// <summary>Is a collection without elements.</summary>
    Empty,

    /// <summary>Is one of the argument's elements.</summary>
    In,

    /// <summary>Is true.</summary>
    True,

    /// <summary>Is false.</summary>
    False,
}
